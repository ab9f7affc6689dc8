"""Parsing the DAG files with 100 portfolios."""

import subprocess
import sys

from rvpp import shipped
from scripts.local_airflow import LocalAirflow
from tests.benchmarks.measure import figure, scratch

PARSE = """
import sys, time
import airflow.sdk
from airflow.dag_processing.dagbag import DagBag
from airflow.sdk import DAG, BaseOperator

started = time.monotonic()
bag = DagBag(sys.argv[1])
assert not bag.import_errors and not {"pyomo", "highspy", "cplex"} & set(sys.modules)
print(len(bag.dags), time.monotonic() - started)
"""


def main():
    airflow = LocalAirflow(scratch())
    for index in range(100):
        (airflow.portfolios / f"p{index}.toml").write_text(shipped.EXAMPLE.read_text().replace('"demo"', f'"p{index}"'))
    done = subprocess.run(
        [sys.executable, "-P", "-c", PARSE, shipped.DAGS], env=airflow.env, capture_output=True, text=True, check=True
    )
    count, seconds = done.stdout.split()[-2:]
    figure(f"{count} DAGs of 100 portfolios, beyond Airflow's own import", float(seconds), "s", most=2)
