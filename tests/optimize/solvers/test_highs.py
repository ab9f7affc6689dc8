"""HiGHS on whole arrays."""

import pytest

from rvpp.errors import SolverFailed
from rvpp.optimize.solvers.sparse import SparseProgram


def two_whole_numbers(weight):
    program = SparseProgram()
    numbers = program.add((2,), upper=1, whole=True)
    program.require((), [([weight, 1], numbers)], upper=1)
    return program.maximise([(1, numbers)])


def test_a_model_that_highs_refuses_is_a_failure_and_not_a_proof_that_no_plan_exists():
    with pytest.raises(SolverFailed):
        two_whole_numbers(1e16)


def test_a_weight_that_highs_drops_with_a_warning_is_no_failure():
    assert two_whole_numbers(1e-12).profit_eur == 2
