"""Runs DAGs at set clock times and writes down what happened. See test_dags.py."""

import json
import sys
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

from airflow.dag_processing.dagbag import DagBag

from rvpp import shipped
from rvpp.pipeline import clock


def main(runs, result_file):
    before = set(sys.modules)
    bag = DagBag(shipped.DAGS)
    assert not bag.import_errors, bag.import_errors
    result = {
        "heavy_imports": sorted({"pandas", "pyomo", "scipy", "cplex", "highspy"} & set(sys.modules) - before),
        "tasks": {dag.dag_id: [task.task_id for task in dag.topological_sort()] for dag in bag.dags.values()},
        "states": {},
        "pokes": {},
    }
    for name, now, day in runs:
        moment, dag = datetime.fromisoformat(now), bag.dags[f"rvpp_{name}"]
        clock.now = lambda moment=moment: moment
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
    Path(result_file).write_text(json.dumps(result))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), sys.argv[2])
