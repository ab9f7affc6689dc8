"""`make ui`: Airflow on loopback, with two weeks of simulated, settled days, a battery and an outage."""

import os
import signal
import threading
from datetime import date
from pathlib import Path

from rvpp import clock, shipped
from rvpp.desk import notices
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.model import load_portfolio
from scripts.demo_days import fill, hybrid_in, wind_outage
from scripts.local_airflow import LocalAirflow


def stock(folder: Path) -> date:
    """Returns the day of the outage."""
    (folder / "demo.toml").write_bytes(shipped.EXAMPLE.read_bytes())
    fill(load_portfolio(folder / "demo.toml"), days=14)
    hybrid = hybrid_in(folder)
    if not (earlier := notices.listed(hybrid).standing(clock.now())):
        earlier = [wind_outage(hybrid, madrid_date(clock.now()) - ONE_DAY)]
    fill(hybrid, days=4)
    return madrid_date(earlier[0].start)


def main() -> None:
    for name in ("RVPP_STORE", "RVPP_OUTBOX"):
        os.environ.pop(name, None)  # A simulated bid must not reach a real outbox.
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        with LocalAirflow(Path(".local/ui"), port=8080) as airflow:
            print("Bidding and settling two simulated weeks (two or three minutes, the first time)...", flush=True)
            outage_day = stock(airflow.portfolios)
            print("Starting Airflow...", flush=True)
            airflow.start()
            airflow.wait_for_dags("rvpp_demo_morning", "rvpp_hybrid_morning")
            print(f"Open {airflow.url}/plugin/rvpp-desk")
            print(f"The History of 'hybrid' has a battery, and on {outage_day} an outage that was bought back.")
            print(f"Log in as admin with the password {airflow.passwords['admin']}. Ctrl-C stops it.", flush=True)
            threading.Event().wait()
    except KeyboardInterrupt:
        print("Stopped.")


if __name__ == "__main__":
    main()
