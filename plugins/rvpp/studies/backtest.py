"""`rvpp backtest`: how each strategy did over past days, beside `perfect` and the paper's best budget."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pydantic import Field

from rvpp.account.postings import Balance
from rvpp.market.auctions import Market
from rvpp.market.continuous import CONTINUOUS
from rvpp.market.profit_range import ProfitRange, RangeScore
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Rule
from rvpp.store import files
from rvpp.studies.parallel import Progress
from rvpp.studies.past_days import Replayed, replay_days
from rvpp.studies.statistics import Performance, performance
from rvpp.studies.what_if import PAPER_BUDGETS
from rvpp.values import Frozen


class Backtest(Frozen):
    portfolio: str
    settlement: Rule
    simulated: bool
    days: int
    strategies: dict[str, Performance]
    produced_mwh: float
    stand_in_imbalance: bool
    """Under `dual`, the portfolio has no real imbalance prices."""
    stand_in_intraday_days: int = 0
    """Those on which the day-ahead price stood in for an intraday auction's."""
    stand_in_continuous_days: int = 0
    """Those on which the last auction's price stood in for the continuous market's."""
    continuous_fills: str | None = None
    """At what price the rounds' orders filled. None if no round was played."""
    daily_eur: dict[date, dict[str, float]]
    daily_range_eur: dict[date, dict[str, ProfitRange]] = Field(default_factory=dict)
    """P10, P50 and P90 of each strategy that bids."""
    daily_produced_mwh: dict[date, float]
    left_out: dict[date, str]
    warnings: tuple[str, ...] = ()
    """Each file that it went without, and why."""

    @property
    def beats_perfect(self) -> bool:
        """On any day."""
        return any(max(eur.values()) > eur["perfect"] + 0.5 for eur in self.daily_eur.values())


def backtest(
    portfolio: Portfolio,
    first: date,
    last: date,
    strategies: Sequence[str],
    rule: Rule,
    progress: Progress = None,
    bids: Path | None = None,
) -> Backtest:
    """With `bids`, each bid is written to `bids/STRATEGY/DAY`."""
    papers = [f"paper:{budget}" for budget in PAPER_BUDGETS] if "paper" in strategies else []
    names = list(dict.fromkeys([*strategies, "perfect"]))
    played = [name for name in names if name != "paper"] + papers
    replayed = replay_days(portfolio, first, last, played, rule, progress, keeps_files=bids is not None)
    best_paper = max(papers, key=lambda name: replayed.daily_eur(name).sum(), default=None)
    stands_for = {name: best_paper if name == "paper" and best_paper else name for name in names}
    results = {
        name: _performance(replayed, key, None if name == "paper" else best_paper) for name, key in stands_for.items()
    }
    if best_paper:
        results["paper"] = results["paper"].replace(budget=papers.index(best_paper))
    if bids is not None:
        _write_bids(replayed, stands_for, bids)
    return Backtest(
        portfolio=portfolio.name,
        settlement=rule,
        simulated=replayed.simulated,
        days=len(replayed.days),
        strategies=results,
        produced_mwh=replayed.produced_mwh,
        stand_in_imbalance=rule == "dual"
        and not (portfolio.prices.imbalance_surplus and portfolio.prices.imbalance_shortfall),
        stand_in_intraday_days=sum(day.stand_in_intraday for day in replayed.days),
        stand_in_continuous_days=replayed.stand_in_continuous_days,
        continuous_fills=replayed.continuous_fills(portfolio),
        daily_eur={
            day.day: {name: day.earned[key].net_eur for name, key in stands_for.items()} for day in replayed.days
        },
        daily_range_eur={
            day.day: {name: own for name, key in stands_for.items() if (own := day.earned[key].profit_range)}
            for day in replayed.days
        },
        daily_produced_mwh={day.day: day.produced_mwh for day in replayed.days},
        left_out=replayed.left_out,
        warnings=replayed.warnings,
    )


def _performance(replayed: Replayed, strategy: str, paper: str | None) -> Performance:
    earned, paper_eur = replayed.earned(strategy), replayed.daily_eur(paper) if paper else None
    penalty_eur = sum(day.penalty_eur for day in earned)
    found = performance(replayed.daily_eur(strategy), penalty_eur, replayed.daily_eur("perfect"), paper_eur)
    balance = sum(replayed.balances(strategy), Balance())
    return found.replace(
        regret_eur_mwh=found.regret_eur / replayed.produced_mwh if replayed.produced_mwh else None,
        imbalance_mwh=balance.absolute_mwh,
        net_imbalance_mwh=balance.net_mwh,
        imbalance_share=balance.absolute_share,
        net_imbalance_share=balance.net_share,
        by_market_eur={
            market: sum(day.by_market_eur.get(market, 0) for day in earned)
            for market in (*Market, CONTINUOUS)
            if any(market in day.by_market_eur for day in earned)
        },
        contracts_eur=sum(day.contracts_eur for day in earned),
        profit_range=RangeScore.of((day.profit_range, day.cash_eur) for day in earned),
        fallback_days=sum(day.fallback is not None for day in earned),
    )


def _write_bids(replayed: Replayed, stands_for: dict[str, str], folder: Path) -> None:
    for day in replayed.days:
        for name, key in stands_for.items():
            for market, table in day.earned[key].files.items():
                files.save_text(folder / name.replace(":", "-") / str(day.day) / f"{market}.csv", table)
