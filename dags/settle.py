"""Each portfolio's settlement DAG for Airflow: what past days earned, once their measurements are in."""

from datetime import timedelta

from rvpp.airflow.factory import daily_dag, guarded, needed
from rvpp.airflow.upkeep import Fit, Settle

for portfolio in needed()[0]:
    start, defaults = portfolio.schedule.settle_at, guarded(portfolio, None)
    with daily_dag(portfolio.name, "settle", [start], "What past days earned", **defaults):
        Settle(task_id="settle", portfolio=portfolio)
        if portfolio.learns:
            Fit(task_id="fit", portfolio=portfolio, execution_timeout=timedelta(hours=2))
