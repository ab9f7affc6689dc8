"""Parsing the DAG files, with every auction switched on."""

import subprocess
import sys

from rvpp import shipped
from scripts.local_airflow import LocalAirflow
from tests.benchmarks.measure import figure, scratch
from tests.benchmarks.portfolios import write_fleet

# The DAG processor and a worker have loaded Airflow before they read a file.
PARSE = """
import sys, time
from airflow.dag_processing.dagbag import DagBag
from airflow.sdk import DAG, BaseOperator
from airflow.serialization.serialized_objects import DagSerialization

started = time.monotonic()
bag = DagBag(sys.argv[1])
parsed = time.monotonic()
assert not bag.import_errors and not {"pyomo", "highspy", "cplex"} & set(sys.modules)
stored = [DagSerialization.to_dict(dag) for dag in bag.dags.values()]
print(len(stored), parsed - started, time.monotonic() - started)
"""


def parse(file, environment):
    """The count of DAGs, the seconds to import them, and the seconds to serialise them too."""
    done = subprocess.run(
        [sys.executable, "-P", "-c", PARSE, file], env=environment, capture_output=True, text=True, check=True
    )
    return [float(word) for word in done.stdout.split()[-3:]]


def main():
    airflow = LocalAirflow(scratch())
    in_a_task = airflow.env | {"_AIRFLOW_PARSING_CONTEXT_DAG_ID": "rvpp_p0007_morning"}
    for count in (20, 1000):
        write_fleet(airflow.portfolios, count)
        built, seconds, _ = min(parse(shipped.DAGS / "morning.py", in_a_task) for _ in range(3))
        figure(f"a task among {count} portfolios builds {built:.0f} DAG", seconds, "s")
    files = [parse(file, airflow.env) for file in sorted(shipped.DAGS.glob("*.py"))]
    counts, imports, totals = zip(*files, strict=True)
    figure(f"{sum(counts):.0f} DAGs in {len(files)} files, one after another", sum(totals), "s")
    figure("  the slowest file's import", max(imports), "s", most=30 / 2)
    figure("  with serialising", max(totals), "s", most=50 / 2)
