"""A linear program built from whole arrays, for models with a row per scenario and period."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rvpp.arrays import Array, Indices
from rvpp.optimize.solvers.outcome import Ending, Outcome, conclude, require_finite, stopped, usable_seconds

Terms = list[tuple[ArrayLike, Indices]]
"""Weights with the variables that they multiply."""

_ENDINGS = {0: Ending.OPTIMAL, 1: Ending.TIME_LIMIT, 2: Ending.INFEASIBLE}


class SparseProgram:
    def __init__(self) -> None:
        self.variables = self.rows = 0
        self.values: Array = np.zeros(0)
        """The last solution, by variable."""
        self._columns: list[Array] = []
        self._entries: list[Array] = []
        self._limits: list[Array] = []

    def add(
        self, shape: tuple[int, ...], lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, *, whole: bool = False
    ) -> Indices:
        indices = self.variables + np.arange(math.prod(shape)).reshape(shape)
        self.variables += indices.size
        self._columns.append(np.stack([np.broadcast_to(x, shape).ravel() for x in (lower, upper, whole)]).astype(float))
        return indices

    def require(
        self, shape: tuple[int, ...], terms: Terms, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        """One row per cell of `shape`. A term with more axes is summed over its leading ones."""
        rows = self.rows + np.arange(math.prod(shape)).reshape(shape)
        self.rows += rows.size
        for weights, variables in terms:
            self._entries.append(
                np.stack([x.ravel() for x in np.broadcast_arrays(np.asarray(weights, float), rows, variables)])
            )
        self._limits.append(np.stack([np.broadcast_to(x, shape).ravel() for x in (lower, upper)]).astype(float))

    def maximise(self, terms: Terms, *, seconds: float = math.inf, gap: float = 1e-9) -> Outcome:
        # Here, so that reading a stored result does not load SciPy.
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_array

        gains = np.zeros(self.variables)
        for weights, variables in terms:
            np.add.at(gains, *np.broadcast_arrays(variables, np.asarray(weights, float)))
        (lower, upper, whole), (weights, rows, columns) = np.hstack(self._columns), np.hstack(self._entries)
        require_finite(gains.sum() + weights.sum())
        matrix = coo_array((weights, (rows.astype(int), columns.astype(int))), (self.rows, self.variables))
        result = milp(
            -gains,
            constraints=LinearConstraint(matrix.tocsr(), *np.hstack(self._limits)),
            bounds=Bounds(lower, upper),
            integrality=whole,
            options={"time_limit": usable_seconds(seconds), "mip_rel_gap": gap},
        )
        if result.status not in _ENDINGS:
            raise stopped("HiGHS", result.message)
        self.values, profit_eur = result.x, None if result.x is None else -result.fun
        return conclude(_ENDINGS[result.status], profit_eur, result.mip_dual_bound, has_binaries=bool(whole.any()))
