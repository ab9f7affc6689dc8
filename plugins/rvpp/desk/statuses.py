"""Lists the statuses of a gate, and tells which one its runs alone give it."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal, get_args

from rvpp.desk.approvals import open_request
from rvpp.market.auctions import FIRST
from rvpp.store.record import Brief
from rvpp.store.runs import standing

Status = Literal[
    "missed",
    "failed",
    "damaged",
    "needs approval",
    "rejected",
    "late",
    "unconfirmed",
    "paused",
    "outdated",
    "withdrawn",
    "fallback",
    "running",
    "waiting",
    "published",
    "nothing to trade",
    "not due",
    "backfilled",
    "superseded",
]
"""In order of trouble."""


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=get_args(Status).index)


def status_of(runs: Sequence[Brief], now: datetime) -> tuple[Status, int | None]:
    """Returns what the records alone say of one market on one day, and which of `runs` that is about."""
    if not runs:
        return "waiting", None
    live = [run for run in runs if run.mode == "live"]
    request = open_request(live)
    if request and now < request.gate:
        return "needs approval", runs.index(request)
    counted = next(iter(standing(list(runs), runs[0].market, or_backfilled=not live).values()), None)
    if counted:
        return status_when_out(counted, bool(counted.fallbacks)) if live else "backfilled", runs.index(counted)
    last = (live or runs)[-1]
    if last.state == "superseded":
        return "superseded", runs.index(last)
    if live and now >= last.gate:
        return "missed", runs.index(last)
    if last.state == "failed":
        return "failed", runs.index(last)
    return "rejected" if last.state == "rejected" else "running", runs.index(last)


def status_when_out(run: Brief | None, fell_back: bool) -> Status:
    if fell_back:
        return "fallback"
    is_idle = run is not None and run.is_empty and run.market is not FIRST
    return "nothing to trade" if is_idle else "published"
