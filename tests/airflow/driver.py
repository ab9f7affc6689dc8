"""Runs DAGs at set clock times and writes down what happened. See test_dags.py."""

import json
import os
import sys
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

from airflow.dag_processing.dagbag import DagBag

from rvpp import shipped
from rvpp.pipeline import clock
from rvpp.portfolio.model import load_portfolio


def main(runs, result_file):
    before = set(sys.modules)
    bag = DagBag(shipped.DAGS)
    assert not bag.import_errors, bag.import_errors
    heavy_imports = sorted({"pandas", "pyomo", "scipy", "cplex", "highspy"} & set(sys.modules) - before)
    from tests.support import publish

    result = {
        "heavy_imports": heavy_imports,
        "tasks": {dag.dag_id: [task.task_id for task in dag.topological_sort()] for dag in bag.dags.values()},
        "queues": {task.task_id: [task.queue, task.retries] for dag in bag.dags.values() for task in dag.tasks},
        "states": {},
        "pokes": {},
    }
    for name, now, day in runs:
        moment, dag = datetime.fromisoformat(now), bag.dags[f"rvpp_{name}"]
        clock.now = lambda moment=moment: moment
        if name == "shrunk_morning":
            publish(load_portfolio(Path(result_file).with_name("before.toml")))
        for task in dag.tasks:
            task.retries = 0
        result["states"][name] = dag.test(logical_date=moment, run_conf={"day": day} if day else None).state
    for name, at in (("stale", "10:40"), ("stale", "11:15"), ("sound", "10:40")):
        moment = datetime.fromisoformat(f"2025-06-17T{at}+02:00")
        clock.now = lambda moment=moment: moment
        scheduled = {
            "params": {},
            "dag_run": SimpleNamespace(run_type="scheduled", logical_date=moment, run_after=moment),
        }
        sensor = bag.dags[f"rvpp_{name}_morning"].get_task("wait_for_inputs")
        assert sensor.mode == "reschedule"
        result["pokes"][f"{name} {at}"] = sensor.poke(scheduled)
    for name, folder in (("missing", "unmounted"), ("empty", "logs")):
        os.environ["AIRFLOW__RVPP__PORTFOLIOS"] = str(Path(result_file).with_name(folder))
        result[name] = {dag.dag_id: dag.description for dag in DagBag(shipped.DAGS).dags.values()}
    Path(result_file).write_text(json.dumps(result))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), sys.argv[2])
