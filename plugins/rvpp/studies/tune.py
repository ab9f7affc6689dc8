"""`rvpp tune`: budgets chosen on earlier days, and reported on later ones."""

from collections.abc import Sequence
from datetime import date
from itertools import product
from typing import get_args

from rvpp import clock
from rvpp.errors import BadInput
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import MOST_NET_IMBALANCE, Rule, Steps
from rvpp.store import files
from rvpp.studies.parallel import Progress
from rvpp.studies.past_days import replay_days
from rvpp.studies.tuning import Setting, Tuning, choose, compare, insurance

_LEAST_TUNING_DAYS = 6


def tune(
    portfolio: Portfolio,
    first: date,
    last: date,
    budgets: Sequence[int],
    rule: Rule,
    target_eur: float | None = None,
    confidence: float = 0.9,
    progress: Progress = None,
    max_net_imbalance: float = MOST_NET_IMBALANCE,
) -> Tuning:
    """Tries each kind of steps at every pair of budgets. Chooses on the first two thirds of the days."""
    model = "energy" if portfolio.bidding.model == "energy" else "profit"
    tried = product(sorted(budgets), sorted(budgets), get_args(Steps))
    names = {Setting(prices, units, steps): f"{model}:{prices}:{units}+{steps}" for prices, units, steps in tried}
    replayed = replay_days(portfolio, first, last, list(names.values()), rule, progress)
    if (count := len(replayed.days)) < _LEAST_TUNING_DAYS:
        raise BadInput(
            f"Tuning needs {_LEAST_TUNING_DAYS} measured days, and {first} to {last} has {count}. Widen the range."
        )
    split, dates = count * 2 // 3, [day.day for day in replayed.days]
    daily_eur = {setting: replayed.daily_eur(name) for setting, name in names.items()}
    candidates = compare(
        daily_eur, {setting: replayed.balances(name) for setting, name in names.items()}, split, target_eur
    )
    chosen = choose(candidates, confidence, max_net_imbalance)
    return Tuning(
        portfolio=portfolio.name,
        model=model,
        settlement=rule,
        simulated=replayed.simulated,
        earlier=(dates[0], dates[split - 1]),
        later=(dates[split], dates[-1]),
        target_eur=target_eur,
        confidence=confidence,
        target_met=None if target_eur is None else (chosen.earlier.share_on_target or 0) >= confidence,
        max_net_imbalance=max_net_imbalance,
        is_within_imbalance=not chosen.earlier.leans_beyond(max_net_imbalance),
        chosen=chosen,
        candidates=candidates,
        insurance=insurance(daily_eur, replayed.produced_mwh),
        left_out=replayed.left_out,
        warnings=replayed.warnings,
        continuous_fills=replayed.continuous_fills(portfolio),
    )


def keep_tuning(portfolio: Portfolio, tuning: Tuning) -> None:
    """For the History page."""
    files.write_value(
        files.locate(portfolio.address("store")) / "tunings" / f"{clock.now():%Y%m%dT%H%M%S}.json", tuning
    )
