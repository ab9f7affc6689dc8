"""A Pyomo model that spends no row or variable idly.

CPLEX Community Edition stops at 1,000 of either. So a variable with one possible value is a number,
a row that cannot bind is left out, and a row on one variable becomes that variable's bound.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from rvpp.arrays import Array
from rvpp.optimize.solvers.outcome import require_finite

Term: TypeAlias = Any
"""A number, a Pyomo variable, or a linear expression of them."""

Weighted = list[tuple[float, Term]]
"""Variables, each after its weight."""

COMMUNITY_LIMIT = 1000
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Limit:
    """A limit of the user's, in the user's words."""

    unit: str
    key: str
    period: int | None
    measure: str = "MW"


def total(terms: Iterable[Term]) -> Term:
    return pyo.quicksum(terms, 0.0)


def is_number(term: Term) -> bool:
    return isinstance(term, int | float)


class Program:
    """The user's limits that are `elastic` may be broken, and `slacks` says by how much."""

    def __init__(self, *, elastic: Callable[[Limit], bool] | None = None, first_period: int = 0) -> None:
        self.model = pyo.ConcreteModel()
        self.elastic, self.first_period = elastic, first_period
        self.slacks: dict[Limit, Term] = {}
        self.contradictory = False
        """A row was impossible on its face, so no solver need be asked."""
        self.rows = 0
        self.has_binaries = False
        self._variables: dict[tuple[str, Hashable], Term] = {}
        self._in_rows: set[int] = set()
        self._families: dict[str, Any] = {}

    @property
    def variables(self) -> int:
        return sum(len(family) for family in self._families.values() if family.ctype is pyo.Var)

    @property
    def is_decided(self) -> bool:
        """No variable is in a row or the objective."""
        return not self._in_rows

    @property
    def fits_community_edition(self) -> bool:
        return max(self.variables, self.rows) <= COMMUNITY_LIMIT

    def variable(self, name: str, key: Hashable, lower: float = 0.0, upper: float = math.inf) -> Term:
        if upper - lower <= _TOLERANCE:
            self.contradictory |= upper < lower - 1e-7
            return float(lower)
        variable = self._family(name, pyo.Var, dense=False)[key]
        variable.bounds = (float(lower), float(upper))
        self._variables[name, key] = variable
        return variable

    def binary(self, name: str, key: Hashable) -> Term:
        variable = self.variable(name, key, 0, 1)
        variable.domain = pyo.Binary
        self.has_binaries = True
        return variable

    def at_most(self, name: str, key: Hashable, left: Term, right: Term) -> None:
        self.between(name, key, -math.inf, left - right, 0.0)

    def equal(self, name: str, key: Hashable, left: Term, right: Term) -> None:
        self.between(name, key, 0.0, left - right, 0.0)

    def limit(self, name: str, limit: Limit, left: Term, right: Term) -> Term:
        """`left <= right` because the user said so. Returns the amount by which it is broken."""
        if limit.period and limit.period <= self.first_period:
            return 0.0
        if self.elastic and self.elastic(limit) and limit not in self.slacks:
            self.slacks[limit] = self.variable("breach", len(self.slacks))
        slack = self.slacks.get(limit, 0.0)
        self.at_most(name, (limit.unit, limit.period or 0), left - slack, right)
        return slack

    def between(self, name: str, key: Hashable, lower: float, body: Term, upper: float) -> None:
        constant, terms = linear(body)
        lower, upper = lower - constant, upper - constant
        least, most = _reach(terms)
        if least >= lower - _TOLERANCE and most <= upper + _TOLERANCE:
            return
        if least > upper + 1e-7 or most < lower - 1e-7:
            self.contradictory = True
        elif len(terms) == 1 and terms[0][1].is_continuous():
            ((weight, variable),) = terms
            ends = sorted((max(lower, least) / weight, min(upper, most) / weight))
            variable.bounds = (ends[0], ends[1])
        elif terms:
            self._add_row(name, key, lower, terms, upper)
            self.rows += 1

    def verbatim(self, name: str, relation: Term) -> None:
        """A row as it is written, even one that cannot bind."""
        self._family(name, pyo.Constraint)[self.rows] = relation
        self.rows += 1

    def largest(self, term: Term) -> Term:
        """For a capacity, of which more never hurts: its upper bound, unless a row holds it back."""
        if is_number(term) or id(term) in self._in_rows:
            return term
        upper = term.ub
        del term.parent_component()[term.index()]
        return upper

    def maximise(self, profit_eur: Term) -> None:
        # Stated as a loss, since both solvers define their cut-off for minimisation.
        constant, terms = linear(-profit_eur)
        self.model.del_component("loss")
        self.model.loss = pyo.Objective(expr=constant + self._expression(terms))

    def suggest(self, name: str, key: Hashable, value: float) -> None:
        """Set a starting value, if that variable was needed at all."""
        if (name, key) in self._variables:
            self._variables[name, key].set_value(value)

    def solution(self, name: str) -> dict[Hashable, float]:
        """Returns the value of each variable of that name, by its key."""
        return {key: value(variable) for (family, key), variable in self._variables.items() if family == name}

    def fix(self, name: str, fixed: Mapping[Hashable, float]) -> None:
        """Holds the variables of that name to those values, by their keys."""
        for key, number in fixed.items():
            self._variables[name, key].bounds = (number, number)

    @contextmanager
    def relaxed(self) -> Iterator[None]:
        """Lets every binary be a fraction for a while. Their values are then forgotten, so no solver starts there."""
        binaries = [variable for variable in self._variables.values() if variable.is_binary()]
        for variable in binaries:
            variable.domain = pyo.UnitInterval
        self.has_binaries = False
        try:
            yield
        finally:
            for variable in binaries:
                variable.domain = pyo.Binary
                variable.set_value(None)
            self.has_binaries = bool(binaries)

    def settle(self) -> None:
        """After a solve, give a value to the variables that the solver never saw."""
        for variable in self._variables.values():
            if variable.value is None:
                variable.set_value(variable.lb, skip_validation=True)

    def _add_row(self, name: str, key: Hashable, lower: float, terms: Weighted, upper: float) -> None:
        ends = [None if math.isinf(end) else end for end in (lower, upper)]
        self._family(name, pyo.Constraint)[key] = (ends[0], self._expression(terms), ends[1])

    def _expression(self, terms: Weighted) -> Term:
        self._in_rows.update(id(variable) for _, variable in terms)
        return LinearExpression([MonomialTermExpression(term) for term in terms])

    def _family(self, name: str, kind: Any, **options: Any) -> Any:
        if name not in self._families:
            self._families[name] = kind(pyo.Any, **options)
            self.model.add_component(name, self._families[name])
        return self._families[name]


def value(term: Term) -> float:
    return float(term if is_number(term) else pyo.value(term))


def values(terms: Iterable[Term]) -> Array:
    return np.array([value(term) for term in terms], dtype=float)


def linear(body: Term) -> tuple[float, Weighted]:
    if is_number(body):
        constant, terms = float(body), []
    else:
        form = generate_standard_repn(body, quadratic=False)
        pairs = zip(form.linear_coefs, form.linear_vars, strict=True)
        constant, terms = float(form.constant), [(float(w), x) for w, x in pairs if not abs(w) <= _TOLERANCE]
    require_finite(constant + sum(weight for weight, _ in terms))
    return constant, terms


def bounds_of(variable: Term) -> tuple[float, float]:
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _reach(terms: Weighted) -> tuple[float, float]:
    least = most = 0.0
    for weight, variable in terms:
        lower, upper = bounds_of(variable)
        ends = (weight * lower, weight * upper)
        least, most = least + min(ends), most + max(ends)
    return least, most
