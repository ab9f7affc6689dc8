"""What Airflow's database says of our DAGs, and switching or starting one. Only the API server can ask."""

import threading
from datetime import date

from airflow.api.common.trigger_dag import trigger_dag
from airflow.models.dag import DagModel
from airflow.models.dagrun import DagRun
from airflow.utils.session import create_session
from airflow.utils.state import DagRunState
from airflow.utils.types import DagRunTriggeredByType, DagRunType
from sqlalchemy import select, update

from rvpp.airflow.naming import split_dag_id

_starting = threading.Lock()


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


def start_once(dag: str, day: date, user: str) -> bool:
    """Starts a run for a day, and says whether it did. One that has yet to read its inputs would make the same bid."""
    conf = {"day": str(day)}
    with _starting:
        if _is_about_to_fetch(dag, conf):
            return False
        trigger_dag(
            dag, triggered_by=DagRunTriggeredByType.UI, triggering_user_name=user, conf=conf, replace_microseconds=False
        )
    return True


def _is_about_to_fetch(dag: str, conf: dict[str, str]) -> bool:
    unfinished = DagRun.state.in_((DagRunState.QUEUED, DagRunState.RUNNING))
    by_hand = select(DagRun).where(DagRun.dag_id == dag, DagRun.run_type == DagRunType.MANUAL, unfinished)
    with create_session() as session:
        runs = [run for run in session.scalars(by_hand) if run.conf == conf]
        fetches = [run.get_task_instance("fetch", session=session) for run in runs]
        return any(fetch is None or fetch.start_date is None for fetch in fetches)
