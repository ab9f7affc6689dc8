"""The range of a day's settled profit, and how often such ranges held."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from rvpp.values import Frozen

LEVELS = (0.1, 0.5, 0.9)
_SAME_EUR = 0.5
"""A profit as near as this to an end of its range is within it, as on a day without a trade."""


class ProfitRange(NamedTuple):
    p10_eur: float
    p50_eur: float
    p90_eur: float

    def __str__(self) -> str:
        return ", ".join(f"P{100 * level:.0f} {round(eur):,}" for level, eur in zip(LEVELS, self, strict=True)) + " EUR"


class RangeScore(Frozen):
    """How the ranges of some days compare with what those days settled at."""

    days: int
    below_p10: float
    above_p90: float
    """Both are shares of the days, and should be near 0.1."""
    pinball_loss_eur: float

    @classmethod
    def of(cls, days: Iterable[tuple[ProfitRange | None, float]]) -> Self | None:
        """Takes each day's range and its settled profit. Returns None if no day has a range."""
        pairs = [(expected, settled_eur) for expected, settled_eur in days if expected]
        if not pairs:
            return None
        losses_eur = [
            max(level * (settled_eur - eur), (level - 1) * (settled_eur - eur))
            for expected, settled_eur in pairs
            for level, eur in zip(LEVELS, expected, strict=True)
        ]
        return cls(
            days=len(pairs),
            below_p10=sum(eur < expected.p10_eur - _SAME_EUR for expected, eur in pairs) / len(pairs),
            above_p90=sum(eur > expected.p90_eur + _SAME_EUR for expected, eur in pairs) / len(pairs),
            pinball_loss_eur=sum(losses_eur) / len(losses_eur),
        )

    def __str__(self) -> str:
        days = f"{self.days} days" if self.days > 1 else "1 day"
        return f"below P10 on {self.below_p10:.0%} of {days}, and above P90 on {self.above_p90:.0%}"
