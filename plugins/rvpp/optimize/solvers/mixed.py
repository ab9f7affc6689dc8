"""A program of which one part is written as terms and the other as whole arrays. HiGHS solves both as one."""

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rvpp.arrays import Array, Indices
from rvpp.optimize.solvers.outcome import SolverOutcome
from rvpp.optimize.solvers.program import Limit, Program, Term, Weighted, bounds_of, is_number, linear
from rvpp.optimize.solvers.sparse import SparseProgram


class MixedProgram(Program):
    """The terms see the arrays only through `sums`. It can be solved once."""

    def __init__(self, *, elastic: Callable[[Limit], bool] | None = None, first_period: int = 0) -> None:
        super().__init__(elastic=elastic, first_period=first_period)
        self.arrays = SparseProgram()
        self._array_variables = 0
        self._sums: list[tuple[list[Term], Array, Indices]] = []
        self._rows: list[tuple[float, Weighted, float]] = []
        self._profit: tuple[float, Weighted] = (0.0, [])

    @property
    def variables(self) -> int:
        return super().variables + self._array_variables

    def sums(self, name: str, key: Hashable, weights: ArrayLike, variables: Indices) -> list[Term]:
        """For each period, a term that is the weighted sum of `variables` over their first axis."""
        weights = np.broadcast_to(weights, variables.shape)
        ends = weights * self.arrays.bounds(variables)
        least, most = ends.min(axis=0).sum(axis=0), ends.max(axis=0).sum(axis=0)
        terms = [self.variable(name, (key, t), least[t], most[t]) for t in range(len(least))]
        is_free = [not is_number(term) for term in terms]
        self._sums.append(([term for term in terms if not is_number(term)], weights[:, is_free], variables[:, is_free]))
        self._array_variables, self.rows = self.arrays.variables, self.rows + sum(is_free)
        return terms

    def maximise(self, profit_eur: Term) -> None:
        self._profit = linear(profit_eur)

    def solve(self, *, gap: float, seconds: float, most_nodes: int) -> SolverOutcome:
        variables = list(self._variables.values())
        lower, upper = np.reshape([bounds_of(one) for one in variables], (-1, 2)).T
        columns = self.arrays.add((len(variables),), lower, upper, whole=[one.is_binary() for one in variables])
        column_of = dict(zip(map(id, variables), columns.tolist(), strict=True))

        def spelt(terms: Weighted) -> tuple[list[float], Indices]:
            return [weight for weight, _ in terms], np.array([column_of[id(one)] for _, one in terms], dtype=int)

        for terms, weights, summed in self._sums:
            self.arrays.require((len(terms),), [(weights, summed), spelt([(-1, one) for one in terms])], 0, 0)
        self.arrays.require_each(
            [len(terms) for _, terms, _ in self._rows],
            spelt([term for _, terms, _ in self._rows for term in terms]),
            [row[0] for row in self._rows],
            [row[2] for row in self._rows],
        )
        constant_eur, terms = self._profit
        outcome = self.arrays.maximise([spelt(terms)], seconds=seconds, gap=gap, most_nodes=most_nodes)
        if outcome.profit_eur is None:
            return outcome
        for variable, found in zip(variables, self.arrays.values[columns].tolist(), strict=True):
            variable.set_value(found, skip_validation=True)
        return replace(
            outcome, profit_eur=outcome.profit_eur + constant_eur, bound_eur=outcome.bound_eur + constant_eur
        )

    def _add_row(self, name: str, key: Hashable, lower: float, terms: Weighted, upper: float) -> None:
        self._in_rows.update(id(variable) for _, variable in terms)
        self._rows.append((lower, terms, upper))
