"""Each portfolio's bidding DAGs for Airflow: one for each auction that its file switches on."""

from rvpp.airflow.config import installed
from rvpp.airflow.factory import daily_dag, guarded
from rvpp.airflow.operators import bid_tasks

for portfolio in installed()[0]:
    for market in portfolio.markets:
        start, defaults = portfolio.schedule.window(market).start, guarded(portfolio, market)
        with daily_dag(portfolio.name, market.auction.stage, [start], f"The {market.label} bid", **defaults):
            bid_tasks(portfolio, market)
