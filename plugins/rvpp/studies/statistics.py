"""What a run of daily profits says about a strategy."""

import math

import numpy as np
from pydantic import Field

from rvpp.arrays import Array, Indices
from rvpp.market.profit_range import RangeScore
from rvpp.values import Frozen

_RESAMPLES = 2000
_BLOCK_DAYS = 7


class Performance(Frozen):
    net_eur: float
    regret_eur: float
    """`perfect` less `net_eur`."""
    regret_eur_mwh: float | None = None
    """For each MWh that the plants produced."""
    penalty_eur: float
    imbalance_mwh: float = 0.0
    """The sum of the absolute imbalances."""
    net_imbalance_mwh: float = 0.0
    """Delivered less held."""
    imbalance_share: float | None = None
    net_imbalance_share: float | None = None
    """Both are of what the plants could have produced. Without plants, of what the units gave and took."""
    by_market_eur: dict[str, float] = Field(default_factory=dict)
    """What each auction's trades brought in, before running costs and imbalance."""
    contracts_eur: float = 0.0
    """The part of `net_eur` that price contracts added."""
    worst_day_eur: float
    worst_5_percent_eur: float
    """The mean of the worst 5% of days."""
    worst_10_percent_eur: float
    versus_paper_eur: float | None = None
    versus_paper_interval_eur: tuple[float, float] | None = None
    """95%, on the total."""
    profit_range: RangeScore | None = None
    """How often the range of the day-ahead bid held."""
    fallback_days: int = 0
    budget: int | None = None
    """For `paper`, the one that did best."""


def tail_mean(daily_eur: Array, share: float = 0.05) -> float:
    return float(np.sort(daily_eur)[: math.ceil(share * len(daily_eur))].mean())


def resampled_days(days: int) -> Indices:
    """By resample, which days it has: a seeded bootstrap of whole weeks, since one spell of weather spans days."""
    block = max(1, min(_BLOCK_DAYS, days // 4))
    starts = np.random.default_rng(0).integers(days, size=(_RESAMPLES, math.ceil(days / block), 1))
    return np.asarray(((starts + np.arange(block)) % days).reshape(_RESAMPLES, -1)[:, :days])


def total_interval(differences_eur: Array) -> tuple[float, float]:
    low, high = np.quantile(differences_eur[resampled_days(len(differences_eur))].sum(axis=1), [0.025, 0.975])
    return float(low), float(high)


def performance(daily_eur: Array, penalty_eur: float, perfect_eur: Array, paper_eur: Array | None) -> Performance:
    return Performance(
        net_eur=daily_eur.sum(),
        regret_eur=(perfect_eur - daily_eur).sum(),
        penalty_eur=penalty_eur,
        worst_day_eur=daily_eur.min(),
        worst_5_percent_eur=tail_mean(daily_eur),
        worst_10_percent_eur=tail_mean(daily_eur, 0.1),
        versus_paper_eur=None if paper_eur is None else (daily_eur - paper_eur).sum(),
        versus_paper_interval_eur=None if paper_eur is None else total_interval(daily_eur - paper_eur),
    )
