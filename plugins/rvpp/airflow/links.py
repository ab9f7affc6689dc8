"""The link from a task to its day's page."""

from datetime import date
from urllib.parse import quote, urlsplit

from airflow.configuration import conf
from airflow.sdk import BaseOperator, BaseOperatorLink
from airflow.sdk.types import TaskInstanceKey

from rvpp.airflow.naming import PREFIX


class DayLink(BaseOperatorLink):
    name = "Bid"

    def get_link(self, operator: BaseOperator, *, ti_key: TaskInstanceKey) -> str:
        base = urlsplit(conf.get("api", "base_url", fallback="") or "").path.rstrip("/")
        return f"{base}/dags/{quote(ti_key.dag_id)}/runs/{quote(ti_key.run_id, safe='')}/plugin/rvpp-day"


def day_address(portfolio: str, day: date, run: str) -> str:
    """For a message. Without `[api] base_url`, it is a path on Airflow's own address."""
    base = (conf.get("api", "base_url", fallback="") or "").rstrip("/")
    return f"{base}{PREFIX}/portfolios/{quote(portfolio)}/{day}?run={quote(run)}"
