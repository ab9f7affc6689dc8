"""The `[rvpp]` section of Airflow's configuration."""

from pathlib import Path

from airflow.configuration import AIRFLOW_HOME, conf

from rvpp.portfolio.folder import Broken, scan
from rvpp.portfolio.model import Portfolio


def portfolio_folder() -> Path:
    return Path(conf.get("rvpp", "portfolios", fallback=None) or Path(AIRFLOW_HOME) / "portfolios").expanduser()


def installed() -> tuple[list[Portfolio], list[Broken]]:
    return scan(portfolio_folder())


def default_queue() -> str:
    return str(conf.get("operators", "default_queue"))


def live_queue() -> str:
    return conf.get("rvpp", "live_queue", fallback=None) or default_queue()
