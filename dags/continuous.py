"""The Airflow DAG of each portfolio that trades in the continuous market."""

from rvpp.airflow.factory import needed
from rvpp.airflow.rounds import rounds_dag

for portfolio in needed()[0]:
    if portfolio.continuous.enabled:
        rounds_dag(portfolio)
