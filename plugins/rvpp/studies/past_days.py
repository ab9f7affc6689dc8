"""Past days bid auction by auction, each as of its own gate, and settled on what happened."""

import functools
import hashlib
from collections.abc import Callable, Iterator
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
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import days_between
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.portfolio.settings import Rule
from rvpp.sources.quality import seem_swapped
from rvpp.store import files
from rvpp.studies.as_it_went import AsItWent
from rvpp.studies.parallel import Progress, each
from rvpp.studies.rounds import has_a_stand_in_price, how_orders_fill
from rvpp.studies.what_if import Earned, PastDay, on_paper, parse_strategy
from rvpp.values import Frozen

_MOST_WARNINGS = 20

Openings = dict[str, dict[str, Opening]]
"""By strategy and unit."""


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
