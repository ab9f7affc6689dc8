"""The choice of budgets, which the paper leaves open: chosen on earlier days and reported on later ones."""

from datetime import date

import numpy as np

from rvpp.arrays import Array
from rvpp.evaluate.statistics import tail_mean
from rvpp.store.files import Versioned
from rvpp.values import Frozen


class Trial(Frozen):
    mean_eur: float
    worst_5_percent_eur: float
    share_on_target: float | None
    """The share of days that reached the stated profit."""


class Candidate(Frozen):
    price_hours: int
    unit_hours: int
    earlier: Trial
    later: Trial
    on_frontier: bool
    """On the earlier days, no other had both more profit and a milder worst 5%."""


class Tuning(Versioned):
    portfolio: str
    model: str
    settlement: str
    simulated: bool
    earlier: tuple[date, date]
    later: tuple[date, date]
    target_eur: float | None
    confidence: float
    target_met: bool | None
    chosen: Candidate
    candidates: tuple[Candidate, ...]
    left_out: dict[date, str]


def compare(daily_eur: dict[tuple[int, int], Array], split: int, target_eur: float | None) -> list[Candidate]:
    """`daily_eur` goes by price and unit budget. Its first `split` days are the earlier ones."""

    def trial(days: Array) -> Trial:
        share = None if target_eur is None else float(np.mean(days >= target_eur))
        return Trial(mean_eur=days.mean(), worst_5_percent_eur=tail_mean(days), share_on_target=share)

    earlier = {budgets: trial(days[:split]) for budgets, days in daily_eur.items()}
    points = [(one.mean_eur, one.worst_5_percent_eur) for one in earlier.values()]
    return [
        Candidate(
            price_hours=budgets[0],
            unit_hours=budgets[1],
            earlier=earlier[budgets],
            later=trial(daily_eur[budgets][split:]),
            on_frontier=not any(other != point and other[0] >= point[0] and other[1] >= point[1] for other in points),
        )
        for budgets, point in zip(earlier, points, strict=True)
    ]


def choose(candidates: list[Candidate], confidence: float) -> Candidate:
    """The most profitable that reaches the target often enough, or else the one that reaches it most often."""
    return max(candidates, key=lambda one: (min(one.earlier.share_on_target or 0, confidence), one.earlier.mean_eur))
