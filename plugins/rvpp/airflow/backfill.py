"""`rvpp backfill`: delivery days, both ends included, turned into the logical dates that Airflow wants."""

import os
import re
import subprocess
import sys
from datetime import date, timedelta

from rvpp.airflow.naming import dag_id
from rvpp.errors import BadInput
from rvpp.market.auctions import STAGES, Market
from rvpp.market.calendar import ONE_DAY, days_between, instant
from rvpp.portfolio.model import Portfolio
from rvpp.values import nearest

_TRIES = 5


def create_backfill(
    portfolio: Portfolio,
    stage: str,
    first: date,
    last: date,
    at_once: int,
    *,
    again: bool,
) -> str:
    """Returns the DAG's id. A bid runs on the day of its auction, and a settlement on the day after."""
    days_between(first, last)
    stage = next((market.auction.stage for market in Market if market == stage), stage)
    if stage not in (*STAGES, "settle"):
        raise BadInput(f"Unknown market '{stage}'. {nearest(stage, [*Market, 'settle'])}")
    shift = ONE_DAY if stage == "settle" else -ONE_DAY * STAGES[stage].days_ahead
    dag = dag_id(portfolio.name, stage)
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
    for tries_left in reversed(range(_TRIES)):
        result = subprocess.run(
            command, env=_environment(portfolio), capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False
        )
        if not result.returncode:
            return dag
        # SQLite turns a writer away while the scheduler is writing.
        if not tries_left or "database is locked" not in result.stderr:
            break
    lines = (result.stderr.strip() or result.stdout.strip()).splitlines() or ["no reason given"]
    cause = next((line for line in reversed(lines) if re.match(r"[\w.]+: ", line)), lines[-1])
    raise BadInput(
        f"Airflow refused the backfill of {dag}: {cause}\nCheck AIRFLOW_HOME, and that Airflow lists this DAG."
    )


def _environment(portfolio: Portfolio) -> dict[str, str]:
    """Without AIRFLOW_HOME, a portfolio in the folder `portfolios` of an Airflow home means that one."""
    folders = [folder for folder in portfolio.file.parents[:2] if folder.name == "portfolios"]
    homes = [folder.parent for folder in folders if (folder.parent / "airflow.cfg").exists()]
    return ({"AIRFLOW_HOME": str(homes[0])} if homes else {}) | dict(os.environ)
