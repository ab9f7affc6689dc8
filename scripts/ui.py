"""`make ui`: Airflow on loopback, with two weeks of simulated, settled days, a battery and an outage."""

import os
import signal
import threading
from datetime import date
from pathlib import Path
from typing import Any

from rvpp import clock, shipped
from rvpp.airflow.naming import dag_id
from rvpp.desk import notice_entry
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.loading import load_portfolio
from rvpp.store.names import installed_in
from scripts.demo_days import fill, hybrid_in, wind_outage
from scripts.local_airflow import LocalAirflow

SWITCHED_ON: dict[str, Any] = {"AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false"}


def dag_ids(folder: Path) -> list[str]:
    return [dag_id(one.name, market.auction.stage) for one in installed_in(folder)[0] for market in one.markets]


def stock(folder: Path) -> date:
    """Returns the day of the outage."""
    (folder / "demo.toml").write_bytes(shipped.EXAMPLE.read_bytes())
    fill(load_portfolio(folder / "demo.toml"), days=14)
    hybrid = hybrid_in(folder)
    if not (earlier := notice_entry.listed(hybrid).standing(clock.now())):
        earlier = [wind_outage(hybrid, madrid_date(clock.now()) - ONE_DAY)]
    fill(hybrid, days=4)
    return madrid_date(earlier[0].start)


def main() -> None:
    for name in ("RVPP_STORE", "RVPP_OUTBOX"):
        os.environ.pop(name, None)  # A simulated bid must not reach a real outbox.
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        with LocalAirflow(Path(".local/ui"), port=8080, **SWITCHED_ON) as airflow:
            print("Bidding and settling two simulated weeks (two or three minutes, the first time)...", flush=True)
            outage_day = stock(airflow.portfolios)
            print("Starting Airflow...", flush=True)
            airflow.start()
            airflow.wait_for_dags(*dag_ids(airflow.portfolios))
            print(f"Open {airflow.url}/plugin/rvpp-desk")
            print(f"The History of 'hybrid' has a battery, and on {outage_day} an outage that was bought back.")
            past = f"--from {outage_day - 21 * ONE_DAY} --to {outage_day - 20 * ONE_DAY}"
            print(f"To try a backfill: .venv/bin/rvpp backfill .local/ui/portfolios/demo.toml {past}")
            print(f"Log in as admin with the password {airflow.passwords['admin']}. Ctrl-C stops it.", flush=True)
            threading.Event().wait()
    except KeyboardInterrupt:
        print("Stopped.")


if __name__ == "__main__":
    main()
