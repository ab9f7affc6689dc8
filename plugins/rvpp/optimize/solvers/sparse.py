"""A linear program built from whole arrays, for models with a row per scenario and period."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rvpp.arrays import Array, Indices
from rvpp.optimize.solvers import highs
from rvpp.optimize.solvers.outcome import SolverOutcome, conclude, require_finite, usable_seconds

Terms = list[tuple[ArrayLike, Indices]]
"""Weights with the variables that they multiply."""


class SparseProgram:
    def __init__(self) -> None:
        self.variables = self.rows = 0
        self.values: Array = np.zeros(0)
        """The last solution, by variable."""
        self._columns: list[Array] = []
        self._entries: list[Array] = []
        self._limits: list[Array] = []

    def add(
        self, shape: tuple[int, ...], lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, *, whole: ArrayLike = False
    ) -> Indices:
        indices = self.variables + np.arange(math.prod(shape)).reshape(shape)
        self.variables += indices.size
        self._columns.append(np.stack([np.broadcast_to(x, shape).ravel() for x in (lower, upper, whole)]).astype(float))
        return indices

    def bounds(self, variables: Indices) -> Array:
        """The lower and the upper ones, along a new first axis."""
        return np.hstack(self._columns)[:2, variables]

    def require_each(
        self, lengths: list[int], terms: tuple[ArrayLike, Indices], lower: list[float], upper: list[float]
    ) -> None:
        """Rows of any lengths. `terms` holds those of one row after another."""
        rows = self.rows + np.repeat(np.arange(len(lengths)), lengths)
        self.rows += len(lengths)
        self._entries.append(np.array([terms[0], rows, terms[1]], dtype=float))
        self._limits.append(np.array([lower, upper], dtype=float))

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

    def maximise(
        self, terms: Terms, *, seconds: float = math.inf, gap: float = 1e-9, most_nodes: int | None = None
    ) -> SolverOutcome:
        """`most_nodes` ends a search for whole numbers at the same point on every machine."""
        gains = np.zeros(self.variables)
        for weights, variables in terms:
            np.add.at(gains, *np.broadcast_arrays(variables, np.asarray(weights, float)))
        (lower, upper, whole), (weights, rows, columns) = np.hstack(self._columns), np.hstack(self._entries)
        require_finite(gains.sum() + weights.sum())
        cells, which = np.unique(columns.astype(int) * self.rows + rows.astype(int), return_inverse=True)
        starts = np.searchsorted(cells // self.rows, np.arange(self.variables + 1))
        by_column = (np.bincount(which, weights), (cells % self.rows).astype(np.int32), starts.astype(np.int32))
        matrices = highs.Matrices(-gains, lower, upper, whole.astype(np.int32), by_column, *np.hstack(self._limits))
        ending, values, least_loss = highs.minimise(matrices, usable_seconds(seconds), gap, most_nodes)
        self.values = self.values if values is None else values
        profit_eur = None if values is None else float(gains @ values)
        return conclude(ending, profit_eur, least_loss, has_binaries=bool(whole.any()))
