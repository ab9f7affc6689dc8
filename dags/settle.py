"""Each portfolio's settlement DAG for Airflow: what past days earned, once their measurements are in."""

from rvpp.airflow.factory import daily_dag, guarded, needed
from rvpp.airflow.upkeep import Settle

for portfolio in needed()[0]:
    start, defaults = portfolio.schedule.settle_at, guarded(portfolio, None)
    with daily_dag(portfolio.name, "settle", [start], "What past days earned", **defaults):
        Settle(task_id="settle", portfolio=portfolio)
