"""DAG ids and page addresses. This module needs no Airflow."""

from typing import Literal, get_args

from rvpp.market.calendar import Market

Stage = Literal["morning", "afternoon", "settle", "watch", "broken"]
PREFIX = "/rvpp"
STAGES: dict[Market, Stage] = {Market.DAY_AHEAD: "morning", Market.RESERVE: "afternoon"}


def dag_id(portfolio: str, stage: Stage) -> str:
    return f"rvpp_{portfolio}_{stage}"


def split_dag_id(dag: str) -> tuple[str, str] | None:
    """The portfolio and the stage, if the DAG is one of ours."""
    portfolio, _, stage = dag.removeprefix("rvpp_").rpartition("_")
    return (portfolio, stage) if dag.startswith("rvpp_") and portfolio and stage in get_args(Stage) else None
