"""DAG ids and page addresses. This module needs no Airflow."""

from rvpp.market.auctions import STAGES
from rvpp.market.continuous import CONTINUOUS
from rvpp.portfolio.model import Portfolio

PREFIX = "/rvpp"
_UPKEEP = ("settle", "watch")
_STAGES = (*STAGES, CONTINUOUS, *_UPKEEP, "broken")


def other_stages(portfolio: Portfolio) -> tuple[str, ...]:
    """Returns the DAGs that a portfolio has beside those of its auctions."""
    return (CONTINUOUS, *_UPKEEP) if portfolio.continuous.enabled else _UPKEEP


def dag_id(portfolio: str, stage: str) -> str:
    return f"rvpp_{portfolio}_{stage}"


def split_dag_id(dag: str) -> tuple[str, str] | None:
    """The portfolio and the stage, if the DAG is one of ours."""
    for stage in _STAGES:
        if dag.startswith("rvpp_") and dag.endswith(f"_{stage}") and (portfolio := dag[5 : -len(stage) - 1]):
            return portfolio, stage
    return None
