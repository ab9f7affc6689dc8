"""Keeps room for live bids: our backfill tasks go to a small pool, the default queue and the back of the line.

A DAG cannot say this itself, since its live and backfill runs share their tasks. Airflow loads this
module as a cluster policy, before its own settings are complete.
"""

from typing import Any

from airflow import settings
from airflow.policies import hookimpl

from rvpp.airflow.naming import split_dag_id

BACKFILL_POOL = "rvpp_backfill"

# Airflow 3.3 skips the hook for new tasks unless this flag is cleared, and clears it only when an
# airflow_local_settings.py exists.
settings.task_instance_mutation_hook.is_noop = False  # type: ignore[attr-defined]


@hookimpl
def task_instance_mutation_hook(task_instance: Any, dag_run: Any) -> None:
    is_backfill = dag_run.run_type == "backfill" if dag_run else str(task_instance.run_id).startswith("backfill__")
    if is_backfill and split_dag_id(task_instance.dag_id):
        from airflow.configuration import conf

        task_instance.pool, task_instance.priority_weight = BACKFILL_POOL, 1
        task_instance.queue = conf.get("operators", "default_queue")


def ensure_pool() -> None:
    """Half of Airflow's slots, unless someone has already sized the pool."""
    from airflow.configuration import conf
    from airflow.models.pool import Pool

    if Pool.get_pool(BACKFILL_POOL) is None:
        slots = max(1, conf.getint("core", "parallelism") // 2)
        Pool.create_or_update_pool(
            BACKFILL_POOL, slots, "rvpp backfills. Keep it below [core] parallelism.", include_deferred=False
        )
