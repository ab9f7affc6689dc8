"""A linear program built from whole arrays, for models with a row per scenario and period.

At 50,000 variables, building a Pyomo model takes several times longer than solving it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rvpp.arrays import Array, Indices
from rvpp.errors import SolverFailed

Terms = list[tuple[ArrayLike, Indices]]
"""Weights with the variables that they multiply."""


@dataclass(frozen=True)
class Solution:
    values: Array
    objective: float
    bound: float


class SparseProgram:
    def __init__(self) -> None:
        self.variables = self.rows = 0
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

    def maximise(self, terms: Terms, *, seconds: float = math.inf, gap: float = 1e-9) -> Solution:
        # Here, so that reading a stored result does not load SciPy.
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_array

        gains = np.zeros(self.variables)
        for weights, variables in terms:
            np.add.at(gains, *np.broadcast_arrays(variables, np.asarray(weights, float)))
        (lower, upper, whole), (weights, rows, columns) = np.hstack(self._columns), np.hstack(self._entries)
        if not np.isfinite(gains.sum() + weights.sum()):
            raise ValueError("the model has a coefficient that is not finite")
        matrix = coo_array((weights, (rows.astype(int), columns.astype(int))), (self.rows, self.variables))
        result = milp(
            -gains,
            constraints=LinearConstraint(matrix.tocsr(), *np.hstack(self._limits)),
            bounds=Bounds(lower, upper),
            integrality=whole,
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )
        if result.x is None:
            raise SolverFailed(f"HiGHS found no solution: {result.message}")
        return Solution(result.x, -result.fun, -(result.mip_dual_bound if whole.any() else result.fun))
