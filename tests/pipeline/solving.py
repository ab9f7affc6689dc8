"""Tests of the store and the pipeline make the same few bids over and over. Each problem is solved once."""

import pytest

from rvpp.pipeline import replay, run, worker

_solved = {}


def solve_once(job):
    key = job.model_dump_json(exclude={"time_limit_s", "deadline_s"})
    if key not in _solved:
        _solved[key] = worker.run_here(job)
    return _solved[key]


@pytest.fixture
def no_child(monkeypatch):
    """In the test's own process. A replay solves afresh, or it would prove nothing."""
    monkeypatch.setattr(run, "run_in_child", solve_once)
    monkeypatch.setattr(replay, "run_in_child", worker.run_here)
