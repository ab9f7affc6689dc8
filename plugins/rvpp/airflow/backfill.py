"""`rvpp backfill`: delivery days, both ends included, turned into the logical dates that Airflow wants."""

import subprocess
import sys
from datetime import date, timedelta
from typing import Literal

from rvpp.airflow.naming import dag_id
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, days_between, instant
from rvpp.portfolio.model import Portfolio


def create_backfill(
    portfolio: Portfolio,
    stage: Literal["morning", "afternoon", "settle"],
    first: date,
    last: date,
    at_once: int,
    *,
    again: bool,
) -> str:
    """Returns the DAG's id. A bid runs on the eve of its delivery day, and a settlement on the day after."""
    days_between(first, last)
    shift, dag = ONE_DAY if stage == "settle" else -ONE_DAY, dag_id(portfolio.name, stage)
    options = {
        "--dag-id": dag,
        "--from-date": instant(first + shift).isoformat(),
        "--to-date": (instant(last + shift + ONE_DAY) - timedelta(seconds=1)).isoformat(),
        "--max-active-runs": str(at_once),
        "--reprocess-behavior": "completed" if again else "failed",
    }
    command = [
        sys.executable,
        "-P",
        "-m",
        "airflow",
        "backfill",
        "create",
        *(part for pair in options.items() for part in pair),
    ]
    result = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False)
    if result.returncode:
        cause = (result.stderr.strip() or result.stdout.strip()).rpartition("\n")[2]
        raise BadInput(
            f"Airflow refused the backfill of {dag}: {cause}\nCheck AIRFLOW_HOME, and that Airflow lists this DAG."
        )
    return dag
