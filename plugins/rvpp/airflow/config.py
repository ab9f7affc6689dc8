"""The `[rvpp]` section of Airflow's configuration."""

from pathlib import Path

from airflow.configuration import AIRFLOW_HOME, conf

from rvpp.portfolio.folder import FOLDER, Broken
from rvpp.portfolio.model import Portfolio
from rvpp.store.names import installed_in


def portfolio_folder() -> Path:
    return Path(conf.get("rvpp", "portfolios", fallback=None) or Path(AIRFLOW_HOME) / "portfolios").expanduser()


def installed(only: str | None = None) -> tuple[list[Portfolio], list[Broken]]:
    """With `only`, the files that cannot be that portfolio's are passed over."""
    return installed_in(portfolio_folder(), None if only is None else only.__eq__)


def to_report(portfolios: list[Portfolio], broken: list[Broken]) -> list[Broken]:
    """What an alert must tell. A disk that is not mounted leaves an empty folder, so that counts too."""
    if portfolios or broken:
        return broken
    return [Broken(FOLDER, f"The portfolio folder {portfolio_folder()} holds no portfolio. Is its disk mounted?")]


def default_queue() -> str:
    return str(conf.get("operators", "default_queue"))


def live_queue() -> str:
    return conf.get("rvpp", "live_queue", fallback=None) or default_queue()


def watch_queue() -> str:
    return conf.get("rvpp", "watch_queue", fallback=None) or default_queue()
