"""What Airflow's database says of our DAGs. Only the API server can ask."""

from airflow.models.dag import DagModel
from airflow.utils.session import create_session
from sqlalchemy import select, update

from rvpp.airflow.naming import split_dag_id


def switched_on() -> tuple[set[str], set[str]]:
    """The ids of the DAGs that will run, and the portfolios whose DAGs were on when they vanished."""
    wanted = select(DagModel.dag_id, DagModel.is_stale).where(DagModel.dag_id.like("rvpp%"), ~DagModel.is_paused)
    with create_session() as session:
        rows = session.execute(wanted).all()
    gone = [ours for dag, is_stale in rows if is_stale and (ours := split_dag_id(dag))]
    return {dag for dag, is_stale in rows if not is_stale}, {name for name, stage in gone if stage == "morning"}


def switch_on(dags: list[str]) -> list[str]:
    """All of them or none. Returns those that Airflow does not know."""
    with create_session() as session:
        known = set(session.scalars(select(DagModel.dag_id).where(DagModel.dag_id.in_(dags), ~DagModel.is_stale)))
        if not (unknown := [dag for dag in dags if dag not in known]):
            session.execute(update(DagModel).where(DagModel.dag_id.in_(dags)).values(is_paused=False))
    return unknown


def known_dags() -> set[str]:
    with create_session() as session:
        return set(session.scalars(select(DagModel.dag_id).where(DagModel.dag_id.like("rvpp%morning"))))
