"""Each portfolio's morning DAG for Airflow: plan energy and reserve together, and publish the day-ahead bid."""

from rvpp.airflow.config import installed
from rvpp.airflow.factory import daily_dag, guarded
from rvpp.airflow.operators import bid_tasks
from rvpp.market.calendar import Market

for portfolio in installed()[0]:
    start, defaults = portfolio.schedule.morning.start, guarded(portfolio, Market.DAY_AHEAD)
    with daily_dag(portfolio.name, "morning", [start], "Tomorrow's day-ahead bid", **defaults):
        bid_tasks(portfolio, Market.DAY_AHEAD)
