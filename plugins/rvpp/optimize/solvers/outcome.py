"""How a solve ended, whichever way the program was stated and whichever solver ran it."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from rvpp.errors import SolverFailed
from rvpp.portfolio.settings import SolverName

GOOD_ENOUGH_GAP = 0.01
"""Where the user gives no gap and a full proof is out of reach, a plan this close to the bound is as good as proven."""


@dataclass(frozen=True)
class SolveOptions:
    solver: SolverName = "auto"
    gap: float | None = None
    """With one, even a large problem is proven."""
    time_limit_s: float = 100.0

    @property
    def proof_gap(self) -> float:
        return 1e-6 if self.gap is None else self.gap


class Ending(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    TIME_LIMIT = auto()
    NODE_LIMIT = auto()


@dataclass(frozen=True)
class SolverOutcome:
    """In EUR of profit. Where there is a `profit_eur`, the program holds that solution."""

    proven: bool
    profit_eur: float | None
    bound_eur: float

    def required_eur(self) -> float:
        """For a program that always has a solution."""
        if self.profit_eur is None:
            raise SolverFailed(f"HiGHS found no solution: {'there is none' if self.proven else 'time ran out'}.")
        return self.profit_eur


def conclude(
    ending: Ending, profit_eur: float | None, least_loss: float | None, *, has_binaries: bool
) -> SolverOutcome:
    """`least_loss` is the solver's own bound, which only a search for whole numbers has."""
    proven = ending in (Ending.OPTIMAL, Ending.INFEASIBLE)
    if proven and (profit_eur is None or not has_binaries):
        return SolverOutcome(True, profit_eur, -math.inf if profit_eur is None else profit_eur)
    return SolverOutcome(proven, profit_eur, math.inf if least_loss is None or math.isnan(least_loss) else -least_loss)


def stopped(solver: str, status: str) -> SolverFailed:
    return SolverFailed(f"{solver} stopped with '{status}'.")


def usable_seconds(seconds: float) -> float:
    return min(max(seconds, 0.01), 1e6)


def require_finite(sum_of_coefficients: float) -> None:
    """One NaN makes HiGHS ignore its time limit."""
    if not math.isfinite(sum_of_coefficients):
        raise ValueError("the model has a coefficient that is not finite")
