"""Each portfolio's bidding DAGs for Airflow: one for each auction that its file switches on."""

from rvpp.airflow.config import installed
from rvpp.airflow.factory import bid_times, daily_dag, guarded
from rvpp.airflow.operators import bid_tasks

for portfolio in installed()[0]:
    for market in portfolio.markets:
        times, defaults = bid_times(portfolio, market), guarded(portfolio, market)
        with daily_dag(portfolio.name, market.auction.stage, times, f"The {market.label} bid", **defaults):
            bid_tasks(portfolio, market)
