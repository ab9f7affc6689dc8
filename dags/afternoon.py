"""Each portfolio's afternoon DAG for Airflow: with the energy sold, solve for reserve again and publish it."""

from rvpp.airflow.config import installed
from rvpp.airflow.factory import daily_dag, guarded
from rvpp.airflow.operators import bid_tasks
from rvpp.market.calendar import Market

for portfolio in installed()[0]:
    if Market.RESERVE in portfolio.markets:
        start, defaults = portfolio.schedule.afternoon.start, guarded(portfolio, Market.RESERVE)
        with daily_dag(portfolio.name, "afternoon", [start], "Tomorrow's reserve bid", **defaults):
            bid_tasks(portfolio, Market.RESERVE)
