"""Which request for approval is open at a gate, and what silence does to it. Runs are given oldest first."""

from collections.abc import Sequence
from typing import Literal, TypeVar

from rvpp.store.record import Brief, Record

AnyRecord = TypeVar("AnyRecord", bound=Brief)


def open_request(runs: Sequence[AnyRecord]) -> AnyRecord | None:
    """Returns the one run of a gate that a person may still approve."""
    waiting = (run for run in runs if run.state == "needs_approval")
    return next((run for run in waiting if closed_by(run, runs) is None), None)


def closed_by(request: Brief, runs: Sequence[AnyRecord]) -> AnyRecord | None:
    """Returns the newer run whose bid has taken the place of this one's.

    A run that has no valid bid closes nothing, so that its failure cannot cost the gate.
    """
    names = [run.run for run in runs]
    newer = runs[names.index(request.run) + 1 :] if request.run in names else ()
    return next((run for run in reversed(newer) if _takes_the_place_of(run, request)), None)


def default_answer(request: Record, runs: Sequence[Record]) -> Literal["approve", "reject"]:
    """Returns what happens at the cut-off. Silence never approves the very steps that were rejected."""
    rejected_steps = {run.steps_sha256 for run in runs if run.state == "rejected" and run.steps_sha256}
    if request.steps_sha256 in rejected_steps:
        return "reject"
    return request.by_default or "reject"


def _takes_the_place_of(run: Brief, request: Brief) -> bool:
    if run.mode != "live" or run.market is not request.market:
        return False
    if run.state == "needs_approval":
        # Nobody can answer a command that has ended, so it leaves Airflow's request open.
        return run.dag_run_id is not None or request.dag_run_id is None
    return run.state in ("validated", "published", "rejected") or run.step == "publish"
