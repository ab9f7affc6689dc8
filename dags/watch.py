"""Airflow DAGs that tell a person when no bid is out shortly before a gate, or a portfolio file is broken."""

from datetime import time

from rvpp.airflow.config import installed
from rvpp.airflow.factory import daily_dag
from rvpp.airflow.upkeep import ReportBroken, Watch

portfolios, broken_files = installed()
for portfolio in portfolios:
    times = [portfolio.schedule.alert_time(market) for market in portfolio.markets]
    with daily_dag(portfolio.name, "watch", times, "Alerts if no bid is out before a gate"):
        Watch(task_id="bid_is_out", portfolio=portfolio)

for broken in broken_files:
    with daily_dag(broken.name, "broken", [time(8), time(10, 30), time(14, 30)], broken.error[:1000]):
        ReportBroken(task_id="portfolio_is_valid", broken=broken)
