"""The pages, served by a real Airflow, with three years of days in the store."""

import time

import requests

from rvpp import shipped
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.loading import load_portfolio
from rvpp.studies.baselines import settle_with_baselines
from scripts.demo_days import bid
from tests.benchmarks.measure import figure, scratch
from tests.system.browser import TOMORROW, pages_airflow


def main():
    with pages_airflow(scratch()) as airflow:
        (airflow.portfolios / "demo.toml").write_text(
            f'{shipped.EXAMPLE.read_text()}\n[storage]\nstore = "store"\noutbox = "outbox"\n'
        )
        demo = load_portfolio(airflow.portfolios / "demo.toml")
        for market in demo.markets:
            bid(demo, TOMORROW, market)
        settle_with_baselines(demo, TOMORROW, TOMORROW)
        # The earlier days are copies of that one's records and settlement, which is all that History reads.
        for file in list(airflow.portfolios.glob(f"store/demo/[rs]e*/{TOMORROW}/*.json")):
            for day in (TOMORROW - back * ONE_DAY for back in range(1, 3 * 365 + 1)):
                (copy := file.parents[1] / str(day) / file.name).parent.mkdir(exist_ok=True)
                copy.write_text(file.read_text().replace(str(TOMORROW), str(day)))
        airflow.start(scheduler=False)
        airflow.wait_for_dags("rvpp_demo_morning")
        headers = {"Authorization": f"Bearer {airflow.token('admin')}"}

        def seconds(address):
            started = time.monotonic()
            requests.get(f"{airflow.url}/rvpp/{address}", headers=headers, timeout=60).raise_for_status()
            return time.monotonic() - started

        addresses = {"Desk": "", "Fleet": "fleet", "History": "portfolios/demo"}
        addresses |= {"Day": f"portfolios/demo/{TOMORROW}", "Notices": "portfolios/demo/notices"}
        for name, address in addresses.items():
            figure(f"{name}, the first time", seconds(address), "s", most=1)
            figure("  slowest of the next five", max(seconds(address) for _ in range(5)), "s", most=1)
