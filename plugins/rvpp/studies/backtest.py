"""`rvpp backtest`: past days bid auction by auction, each as of its own gate, and settled on what happened."""

import functools
import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path
from pydantic import Field

import rvpp
from rvpp.account.day import Account
from rvpp.account.facts import Opening
from rvpp.account.postings import Balance
from rvpp.account.settlement import missing_for_a_settlement
from rvpp.arrays import Array
from rvpp.desk.gather import outturn
from rvpp.desk.inputs import is_simulated, read_inputs
from rvpp.desk.series_warnings import files_gone_without
from rvpp.errors import BadInput, RvppError
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import days_between
from rvpp.market.continuous import CONTINUOUS
from rvpp.market.profit_range import ProfitRange, RangeScore
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.portfolio.settings import Rule
from rvpp.sources.quality import seem_swapped
from rvpp.store import files
from rvpp.studies.as_it_went import AsItWent
from rvpp.studies.parallel import Progress, each
from rvpp.studies.rounds import has_a_stand_in_price, how_orders_fill
from rvpp.studies.statistics import Performance, performance
from rvpp.studies.what_if import PAPER_BUDGETS, Earned, PastDay, on_paper, parse_strategy
from rvpp.values import Frozen

_MOST_WARNINGS = 20

Openings = dict[str, dict[str, Opening]]
"""By strategy and unit."""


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


class _PlayedDay(Frozen):
    day: date
    simulated: bool = False
    stand_in_intraday: bool = False
    has_rounds: bool = False
    stand_in_continuous: bool = False
    produced_mwh: float = 0.0
    earned: dict[str, Earned] = Field(default_factory=dict)
    left_out: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Replayed:
    days: list[_PlayedDay]
    """Those that could be settled."""
    left_out: dict[date, str]

    @property
    def simulated(self) -> bool:
        return any(day.simulated for day in self.days)

    @property
    def produced_mwh(self) -> float:
        return sum(day.produced_mwh for day in self.days)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for day in self.days for text in day.warnings))[:_MOST_WARNINGS]

    @property
    def stand_in_continuous_days(self) -> int:
        return sum(day.stand_in_continuous for day in self.days)

    def continuous_fills(self, portfolio: Portfolio) -> str | None:
        if not any(day.has_rounds for day in self.days):
            return None
        return how_orders_fill(portfolio.continuous.half_spread_eur_mwh, self.stand_in_continuous_days, len(self.days))

    def earned(self, strategy: str) -> list[Earned]:
        return [day.earned[strategy] for day in self.days]

    def balances(self, strategy: str) -> list[Balance]:
        """By day. Every strategy is measured against the same output, where there are plants."""
        return [
            Balance(
                net_mwh=one.net_imbalance_mwh,
                absolute_mwh=one.imbalance_mwh,
                output_mwh=day.produced_mwh or one.output_mwh,
            )
            for day, one in zip(self.days, self.earned(strategy), strict=True)
        ]

    def daily_eur(self, strategy: str) -> Array:
        return np.array([earned.net_eur for earned in self.earned(strategy)])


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


def replay_days(
    portfolio: Portfolio,
    first: date,
    last: date,
    strategies: list[str],
    rule: Rule,
    progress: Progress,
    *,
    keeps_files: bool = False,
) -> Replayed:
    for strategy in strategies:
        parse_strategy(strategy)
    one_day = functools.partial(_replay_day, portfolio, strategies, rule, keeps_files, first)
    every_day = days_between(first, last)
    days = list(_in_order(one_day, every_day, progress) if portfolio.links_days else each(one_day, every_day, progress))
    if all(day.left_out for day in days):
        raise BadInput(f"No day from {first} to {last} can be settled. {first}: {days[0].left_out}.")
    return Replayed([day for day in days if not day.left_out], {day.day: day.left_out for day in days if day.left_out})


def _in_order(
    one_day: Callable[[date, Openings], _PlayedDay], days: list[date], progress: Progress
) -> Iterator[_PlayedDay]:
    """Each strategy opens where it closed. A day that is left out moves no level."""
    openings: Openings = {}
    for done, day in enumerate(days, 1):
        played = one_day(day, openings)
        openings = openings | {name: earned.closing for name, earned in played.earned.items()}
        if progress:
            progress(done, len(days))
        yield played


def _replay_day(
    portfolio: Portfolio,
    strategies: list[str],
    rule: Rule,
    keeps_files: bool,
    first: date,
    day: date,
    openings: Openings | None = None,
) -> _PlayedDay:
    openings = openings or {}
    portfolio = on_paper(portfolio, is_first_day=day == first)
    # `perfect` needs no forecast, so it also runs on days that have no history.
    markets = portfolio.markets if set(strategies) - {"perfect"} else (FIRST,)
    happened = outturn(portfolio, day)
    inputs = {market: read_inputs(portfolio, day, market) for market in markets}
    histories, states = {market: history for market, (history, _) in inputs.items()}, inputs[FIRST][1]
    if is_paused(histories[FIRST].notices, day):
        return _PlayedDay(day=day, left_out="paused")
    if implausible := [f"{state.name}: {state.doubt}" for state in states if state.doubt and not state.sources]:
        return _PlayedDay(day=day, left_out=implausible[0])
    try:
        idle = Account.of(portfolio, happened)
        if missing := missing_for_a_settlement(idle):
            return _PlayedDay(day=day, left_out=f"missing {', '.join(missing)}")
        has_rounds = portfolio.continuous.enabled and any(
            parse_strategy(strategy).name not in ("paper", "perfect") for strategy in strategies
        )
        as_it_went = AsItWent.of(portfolio, happened) if has_rounds else None
        past = PastDay(portfolio, histories, happened, rule, keeps_files=keeps_files, as_it_went=as_it_went)
        # A finished day is kept under a hash of all that decides it, so a stopped backtest resumes.
        facts = (
            _code_digest(),
            portfolio.model_dump_json(),
            rule,
            keeps_files,
            [(fact.topic, fact.subject, fact.values.tolist()) for fact in past.facts.series],
            past.facts.notices,
            [(history.profiles_run, history.notices) for history in histories.values()],
            day,
        )
        series = b"".join(history.frame.to_numpy().tobytes() for history in histories.values())
        series += as_it_went.fingerprint() if as_it_went else b""
        digest = hashlib.sha256(repr(facts).encode() + series).hexdigest()
        kept = files.locate(str(user_cache_path("rvpp") / "backtest" / f"{digest}.json"))
        earned = {}
        with suppress(BadInput, OSError):
            earned = files.read_value(kept, _PlayedDay).earned
        earned = {name: one for name, one in earned.items() if one.opening == openings.get(name, {})}
        result = _PlayedDay(
            day=day,
            simulated=is_simulated(states),
            stand_in_intraday=not set(idle.results.assumed).isdisjoint(portfolio.markets),
            has_rounds=has_rounds,
            stand_in_continuous=has_rounds and has_a_stand_in_price(happened),
            produced_mwh=past.produced_mwh,
            warnings=[
                *portfolio.grouped_warnings(happened.problems_of()),
                *files_gone_without(states).values(),
                *filter(None, [seem_swapped(histories[FIRST].frame)]),
            ],
            earned=earned | {name: past.earned(name, openings.get(name)) for name in strategies if name not in earned},
        )
    except RvppError as error:
        return _PlayedDay(day=day, left_out=str(error))
    with suppress(OSError):
        files.write_value(kept, result)
    return result


@functools.cache
def _code_digest() -> str:
    sources = sorted(Path(rvpp.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
