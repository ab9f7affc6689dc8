"""`rvpp tune`: budgets chosen on earlier days, and reported on later ones."""

from collections.abc import Sequence
from datetime import date

from rvpp.errors import BadInput
from rvpp.evaluate.tuning import Tuning, choose, compare
from rvpp.pipeline import clock
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Rule
from rvpp.store import files
from rvpp.studies.backtest import daily_eur, replay_days
from rvpp.studies.parallel import Progress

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
) -> Tuning:
    """Tries every pair of a price budget and a unit budget. Chooses on the first two thirds of the days."""
    model = "energy" if portfolio.bidding.model == "energy" else "profit"
    names = {(prices, units): f"{model}:{prices}:{units}" for prices in sorted(budgets) for units in sorted(budgets)}
    days, left_out, simulated = replay_days(portfolio, first, last, list(names.values()), rule, progress)
    if len(days) < _LEAST_TUNING_DAYS:
        raise BadInput(
            f"Tuning needs {_LEAST_TUNING_DAYS} measured days, and {first} to {last} has {len(days)}. Widen the range."
        )
    split, dates = len(days) * 2 // 3, list(days)
    candidates = compare({pair: daily_eur(days, name) for pair, name in names.items()}, split, target_eur)
    chosen = choose(candidates, confidence)
    return Tuning(
        portfolio=portfolio.name,
        model=model,
        settlement=rule,
        simulated=simulated,
        earlier=(dates[0], dates[split - 1]),
        later=(dates[split], dates[-1]),
        target_eur=target_eur,
        confidence=confidence,
        target_met=None if target_eur is None else (chosen.earlier.share_on_target or 0) >= confidence,
        chosen=chosen,
        candidates=candidates,
        left_out=left_out,
    )


def keep_tuning(portfolio: Portfolio, tuning: Tuning) -> None:
    """For the History page."""
    files.write_value(
        files.locate(portfolio.address("store")) / "tunings" / f"{clock.now():%Y%m%dT%H%M%S}.json", tuning
    )
