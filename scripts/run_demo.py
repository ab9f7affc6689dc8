"""`make run`: the real morning DAG, on SQLite and simulated data, for the next day whose gate is open."""

import json
import os
import sys
from datetime import timedelta
from pathlib import Path

from rvpp import clock, shipped
from rvpp.airflow.naming import dag_id
from rvpp.cli.bid import show_bid
from rvpp.market.auctions import Market
from rvpp.portfolio.loading import load_portfolio
from rvpp.report.views.day import day_view
from rvpp.store.outbox import Outbox
from scripts.local_airflow import LocalAirflow


def main(home: Path) -> None:
    for name in ("RVPP_STORE", "RVPP_OUTBOX"):
        os.environ.pop(name, None)  # A simulated bid must not reach a real outbox.
    airflow = LocalAirflow(home)
    (airflow.portfolios / "demo.toml").write_bytes(shipped.EXAMPLE.read_bytes())
    portfolio = load_portfolio(airflow.portfolios / "demo.toml")
    print("Preparing Airflow's database...", flush=True)
    airflow.prepare()
    # A gate that closes within the run's own minute or two is as good as closed.
    day, dag = (
        portfolio.schedule.next_open_day(clock.now() + timedelta(minutes=3), Market.DAY_AHEAD),
        dag_id(portfolio.name, "morning"),
    )
    print(f"Running the DAG {dag} for {day}...", flush=True)
    (log := airflow.home / "run.log").write_text(
        airflow.cli("dags", "test", dag, "--conf", json.dumps({"day": str(day)}))
    )
    view = day_view(portfolio.address("store"), portfolio.name, day, clock.now())
    if view.record is None or view.record.revision is None:
        sys.exit(f"The DAG published no bid. See {log}.")
    folder = Outbox(portfolio.address("outbox"), day, Market.DAY_AHEAD).folder(view.record.revision)
    show_bid(view, {"log": str(log), "files": f"{folder}: {', '.join(view.files)}"})


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else ".local/run"))
