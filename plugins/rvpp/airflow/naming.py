"""DAG ids and page addresses. This module needs no Airflow."""

from rvpp.market.auctions import STAGES

PREFIX = "/rvpp"
UPKEEP = ("settle", "watch")
"""The DAGs that each portfolio has beside those that bid."""
_STAGES = (*STAGES, *UPKEEP, "broken")


def dag_id(portfolio: str, stage: str) -> str:
    return f"rvpp_{portfolio}_{stage}"


def split_dag_id(dag: str) -> tuple[str, str] | None:
    """The portfolio and the stage, if the DAG is one of ours."""
    for stage in _STAGES:
        if dag.startswith("rvpp_") and dag.endswith(f"_{stage}") and (portfolio := dag[5 : -len(stage) - 1]):
            return portfolio, stage
    return None
