"""Airflow DAGs that tell a person when no bid is out shortly before a gate, or a portfolio file is broken."""

from datetime import time

from rvpp.airflow.config import to_report
from rvpp.airflow.factory import daily_dag, needed, watch_times, watchful
from rvpp.airflow.upkeep import ReportBroken, Watch

portfolios, broken_files = needed()
for portfolio in portfolios:
    times = watch_times(portfolio)
    defaults = watchful(portfolio.name, portfolio)
    with daily_dag(portfolio.name, "watch", times, "Alerts if no bid is out before a gate", **defaults):
        Watch(task_id="bid_is_out", portfolio=portfolio)

for broken in to_report(portfolios, broken_files):
    times, defaults = [time(8), time(10, 30), time(14, 30)], watchful(broken.name, None)
    with daily_dag(broken.name, "broken", times, broken.error[:1000], **defaults):
        ReportBroken(task_id="portfolio_is_valid", broken=broken)
