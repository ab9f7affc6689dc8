"""Runs DAGs at set clock times and writes down what happened. See test_factory.py."""

import gc
import json
import os
import sys
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from airflow.dag_processing import dagbag
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException
from airflow.serialization.encoders import coerce_to_core_timetable
from airflow.timetables import trigger
from airflow.timetables.base import TimeRestriction
from airflow.utils.db import initdb

from rvpp import clock, shipped
from rvpp.market.calendar import MADRID
from rvpp.portfolio.loading import load_portfolio


def set_clock(now):
    moment = datetime.fromisoformat(now)
    clock.now = lambda: moment
    return moment


def scheduled(now):
    """The context of a run that the scheduler started. `dag.test()` makes only manual ones."""
    moment = set_clock(now)
    run = SimpleNamespace(run_type="scheduled", logical_date=moment, run_after=moment)
    return {"params": {}, "dag_run": run, "run_id": f"scheduled__{now}"}


def run_dag(dag, now, day):
    for task in dag.tasks:
        task.retries = 0
    run = dag.test(logical_date=set_clock(now), run_conf={"day": day} if day else None)
    return {"state": run.state, "tasks": {one.task_id: one.state for one in run.get_task_instances()}}


def run_dags(bag, runs, earlier):
    """The first runs as it is. For the rest, Airflow does not parse every DAG again, and the solver stays loaded."""
    from rvpp.pipeline import run, worker
    from tests.support import MORNING, publish

    (first, *first_run), *rest = runs
    ended = {first: run_dag(bag.dags[f"rvpp_{first}"], *first_run)}
    with (
        mock.patch.multiple(dagbag, BundleDagBag=mock.DEFAULT, sync_bag_to_db=mock.DEFAULT, create=True),
        mock.patch.object(run, "run_in_child", worker.run_here),
    ):
        set_clock(MORNING)
        for file in earlier:
            publish(load_portfolio(Path(file)))
        return ended | {name: run_dag(bag.dags[f"rvpp_{name}"], now, day) for name, now, day in rest}


def poke(bag, name, now):
    sensor = bag.dags[f"rvpp_{name}"].get_task("wait_for_inputs")
    assert sensor.mode == "reschedule"
    return sensor.poke(scheduled(now))


def tick(bag, name, now):
    """Why a scheduled run was skipped or failed, or else the day of the bid that it started."""
    try:
        return bag.dags[f"rvpp_{name}"].get_task("fetch").execute(scheduled(now))["run"].partition("/")[0]
    except (AirflowSkipException, AirflowFailException) as ending:
        return str(ending)


def first_tick(bag, name, now):
    """The first run that the scheduler makes of a DAG that has never run and is switched on now."""
    moment = datetime.fromisoformat(now)
    timetable = coerce_to_core_timetable(bag.dags[f"rvpp_{name}"].timetable)
    with mock.patch.multiple(trigger, utcnow=lambda: moment, time=SimpleNamespace(time=moment.timestamp)):
        first = timetable.next_dagrun_info(
            last_automated_data_interval=None, restriction=TimeRestriction(None, None, catchup=False)
        )
    return first.run_after.astimezone(MADRID).strftime("%m-%d %H:%M")


def main(script, result_file):
    before = set(sys.modules)
    bag = dagbag.DagBag(shipped.DAGS)
    assert not bag.import_errors, bag.import_errors
    result = {
        "heavy_imports": sorted({"pandas", "pyomo", "scipy", "cplex", "highspy"} & set(sys.modules) - before),
        "tasks": {dag.dag_id: [task.task_id for task in dag.topological_sort()] for dag in bag.dags.values()},
        "queues": {task.task_id: [task.queue, task.retries] for dag in bag.dags.values() for task in dag.tasks},
    }
    initdb()
    ended = run_dags(bag, script["runs"], script["earlier"])
    result["states"] = {name: run["state"] for name, run in ended.items()}
    result["task_states"] = {name: run["tasks"] for name, run in ended.items()}
    result["pokes"] = {f"{name} {now[11:16]}": poke(bag, name, now) for name, now in script["pokes"]}
    result["ticks"] = {now[11:16]: tick(bag, name, now) for name, now in script["ticks"]}
    result["first_ticks"] = {f"{name} {now[11:16]}": first_tick(bag, name, now) for name, now in script["switched_on"]}
    for name, folder in (("missing", "unmounted"), ("empty", "logs")):
        os.environ["AIRFLOW__RVPP__PORTFOLIOS"] = str(Path(result_file).with_name(folder))
        result[name] = {dag.dag_id: dag.description for dag in dagbag.DagBag(shipped.DAGS).dags.values()}
    Path(result_file).write_text(json.dumps(result))


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Loading Airflow makes a million objects, and the collector would keep looking at them.
    main(json.loads(sys.argv[1]), sys.argv[2])
