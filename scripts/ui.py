"""`make ui`: Airflow on loopback, with two weeks of simulated, settled days."""

import os
import signal
import threading
from pathlib import Path

from rvpp import shipped
from rvpp.portfolio.model import load_portfolio
from scripts.demo_days import fill
from scripts.local_airflow import LocalAirflow


def main() -> None:
    for name in ("RVPP_STORE", "RVPP_OUTBOX"):
        os.environ.pop(name, None)  # A simulated bid must not reach a real outbox.
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        with LocalAirflow(Path(".local/ui"), port=8080) as airflow:
            (airflow.portfolios / "demo.toml").write_bytes(shipped.EXAMPLE.read_bytes())
            print("Bidding and settling two simulated weeks (a minute or two, the first time)...", flush=True)
            fill(load_portfolio(airflow.portfolios / "demo.toml"), days=14)
            print("Starting Airflow...", flush=True)
            airflow.start()
            airflow.wait_for_dags("rvpp_demo_morning")
            print(f"Open {airflow.url}/plugin/rvpp-desk")
            print(f"Log in as admin with the password {airflow.passwords['admin']}. Ctrl-C stops it.", flush=True)
            threading.Event().wait()
    except KeyboardInterrupt:
        print("Stopped.")


if __name__ == "__main__":
    main()
