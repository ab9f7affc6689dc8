"""The choice of budgets, which the paper leaves open: chosen on earlier days and reported on later ones."""

from datetime import date
from typing import NamedTuple

import numpy as np

from rvpp.account.postings import Balance
from rvpp.arrays import Array
from rvpp.store.files import Versioned
from rvpp.studies.statistics import tail_mean
from rvpp.values import Frozen


class Setting(NamedTuple):
    price_hours: int
    unit_hours: int
    steps: str = "plan"


class Insurance(Frozen):
    """One budget raised from the least that was tried, over all days. Figures are for each hour that it adds."""

    steps: str
    budget: str
    hours: int
    costs_eur_day: float
    costs_eur_mwh: float | None
    worst_day_gains_eur: float
    worst_10_percent_gain_eur: float


class Trial(Frozen):
    mean_eur: float
    worst_5_percent_eur: float
    share_on_target: float | None
    """The share of days that reached the stated profit."""
    net_imbalance_mwh: float | None = None
    imbalance_mwh: float | None = None
    net_imbalance_share: float | None = None
    imbalance_share: float | None = None

    def leans_beyond(self, share: float) -> float:
        return max(abs(self.net_imbalance_share or 0) - share, 0)


class Candidate(Frozen):
    price_hours: int
    unit_hours: int
    steps: str = "plan"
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
    max_net_imbalance: float | None = None
    is_within_imbalance: bool | None = None
    """Whether any candidate kept to that share on the earlier days."""
    chosen: Candidate
    candidates: tuple[Candidate, ...]
    insurance: tuple[Insurance, ...] = ()
    left_out: dict[date, str]
    warnings: tuple[str, ...] = ()
    continuous_fills: str | None = None
    """At what price the rounds' orders filled. None if no round was played."""


def compare(
    daily_eur: dict[Setting, Array], balances: dict[Setting, list[Balance]], split: int, target_eur: float | None
) -> list[Candidate]:
    """The first `split` days are the earlier ones."""

    def trial(setting: Setting, span: slice) -> Trial:
        days, balance = daily_eur[setting][span], sum(balances[setting][span], Balance())
        return Trial(
            mean_eur=days.mean(),
            worst_5_percent_eur=tail_mean(days),
            share_on_target=None if target_eur is None else float(np.mean(days >= target_eur)),
            net_imbalance_mwh=balance.net_mwh,
            imbalance_mwh=balance.absolute_mwh,
            net_imbalance_share=balance.net_share,
            imbalance_share=balance.absolute_share,
        )

    earlier = {setting: trial(setting, slice(split)) for setting in daily_eur}
    points = [(one.mean_eur, one.worst_5_percent_eur) for one in earlier.values()]
    return [
        Candidate(
            **Setting(*budgets)._asdict(),
            earlier=earlier[budgets],
            later=trial(budgets, slice(split, None)),
            on_frontier=not any(other != point and other[0] >= point[0] and other[1] >= point[1] for other in points),
        )
        for budgets, point in zip(earlier, points, strict=True)
    ]


def insurance(daily_eur: dict[Setting, Array], produced_mwh: float) -> list[Insurance]:
    """What an hour of each budget costs on the mean, beside what it does for the worst days."""
    least, found = min(setting.price_hours for setting in daily_eur), []
    for setting, days in daily_eur.items():
        raised = {"prices": setting.price_hours, "units": setting.unit_hours}
        if len(raised := {budget: hours for budget, hours in raised.items() if hours > least}) != 1:
            continue
        ((budget, hours),), base = raised.items(), daily_eur[Setting(least, least, setting.steps)]
        cost_eur = (base - days).sum() / (hours - least)
        found.append(
            Insurance(
                steps=setting.steps,
                budget=budget,
                hours=hours,
                costs_eur_day=cost_eur / len(days),
                costs_eur_mwh=cost_eur / produced_mwh if produced_mwh else None,
                worst_day_gains_eur=(days.min() - base.min()) / (hours - least),
                worst_10_percent_gain_eur=(tail_mean(days, 0.1) - tail_mean(base, 0.1)) / (hours - least),
            )
        )
    return sorted(found, key=lambda one: (one.steps, one.budget, one.hours))


def choose(candidates: list[Candidate], confidence: float, max_net_imbalance: float) -> Candidate:
    """The most profitable that keeps to the imbalance and reaches the target often enough, or else the nearest."""

    def merit(one: Candidate) -> tuple[float, float, float]:
        on_target = min(one.earlier.share_on_target or 0, confidence)
        return -one.earlier.leans_beyond(max_net_imbalance), on_target, one.earlier.mean_eur

    return max(candidates, key=merit)
