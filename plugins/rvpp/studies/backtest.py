"""`rvpp backtest`: past days bid as of their own mornings, and settled on what happened."""

import functools
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

import rvpp
from rvpp.arrays import Array
from rvpp.errors import BadInput, RvppError
from rvpp.evaluate.statistics import Performance, performance
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import days_between
from rvpp.pipeline.inputs import is_simulated, read_inputs
from rvpp.pipeline.settlement.hindsight import Hindsight
from rvpp.pipeline.settlement.what_if import PAPER_BUDGETS, Earned, PastDay, parse_strategy
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Rule
from rvpp.store import files
from rvpp.studies.parallel import Progress, each
from rvpp.values import Frozen


class Backtest(Frozen):
    portfolio: str
    settlement: Rule
    simulated: bool
    days: int
    strategies: dict[str, Performance]
    daily_eur: dict[date, dict[str, float]]
    left_out: dict[date, str]


class _Day(Frozen):
    day: date
    simulated: bool = False
    earned: dict[str, Earned] | None = None
    left_out: str | None = None


def backtest(
    portfolio: Portfolio, first: date, last: date, strategies: Sequence[str], rule: Rule, progress: Progress = None
) -> Backtest:
    papers = [f"paper:{budget}" for budget in PAPER_BUDGETS] if "paper" in strategies else []
    names = list(dict.fromkeys([*strategies, "perfect"]))
    days, left_out, simulated = replay_days(
        portfolio, first, last, [n for n in names if n != "paper"] + papers, rule, progress
    )
    best_paper = max(papers, key=lambda name: daily_eur(days, name).sum(), default=None)
    stands_for = {name: best_paper if name == "paper" and best_paper else name for name in names}
    results = {}
    for name, key in stands_for.items():
        earned = [day[key] for day in days.values()]
        paper = daily_eur(days, best_paper) if best_paper and name != "paper" else None
        results[name] = performance(
            daily_eur(days, key), sum(e.penalty_eur for e in earned), daily_eur(days, "perfect"), paper
        ).replace(
            fallback_days=sum(e.fallback is not None for e in earned),
            budget=papers.index(key) if name == "paper" else None,
        )
    return Backtest(
        portfolio=portfolio.name,
        settlement=rule,
        simulated=simulated,
        days=len(days),
        strategies=results,
        daily_eur={
            day: {name: earned[key].net_eur for name, key in stands_for.items()} for day, earned in days.items()
        },
        left_out=left_out,
    )


def daily_eur(days: dict[date, dict[str, Earned]], strategy: str) -> Array:
    return np.array([earned[strategy].net_eur for earned in days.values()])


def replay_days(
    portfolio: Portfolio, first: date, last: date, strategies: list[str], rule: Rule, progress: Progress
) -> tuple[dict[date, dict[str, Earned]], dict[date, str], bool]:
    for strategy in strategies:
        parse_strategy(strategy)
    days = list(each(functools.partial(_replay_day, portfolio, strategies, rule), days_between(first, last), progress))
    settled = {day.day: day.earned for day in days if day.earned}
    if not settled:
        raise BadInput(f"No day from {first} to {last} can be settled. {first}: {days[0].left_out}.")
    return (settled, {day.day: day.left_out for day in days if day.left_out}, any(day.simulated for day in days))


def _replay_day(portfolio: Portfolio, strategies: list[str], rule: Rule, day: date) -> _Day:
    hindsight = Hindsight.of(portfolio, day)
    history, states = read_inputs(portfolio, day, FIRST)
    if doubted := [f"{state.name}: {state.doubt}" for state in states if state.doubt and not state.sources]:
        return _Day(day=day, left_out=doubted[0])
    try:
        past = PastDay(portfolio, history, hindsight.actuals(), rule)
        # A finished day is kept under a hash of all that decides it, so a stopped backtest resumes.
        facts = (
            _code_digest(),
            portfolio.model_dump_json(),
            rule,
            past.actuals.model_dump_json(),
            history.profiles_run,
            day,
        )
        digest = hashlib.sha256(repr(facts).encode() + history.frame.to_numpy().tobytes()).hexdigest()
        kept = files.locate(str(user_cache_path("rvpp") / "backtest" / f"{digest}.json"))
        earned = {}
        with suppress(BadInput, OSError):
            earned = files.read_value(kept, _Day).earned or {}
        result = _Day(
            day=day,
            simulated=is_simulated(states),
            earned=earned | {name: past.earned(name) for name in strategies if name not in earned},
        )
    except RvppError as error:
        return _Day(day=day, left_out=str(error))
    with suppress(OSError):
        files.write_value(kept, result)
    return result


@functools.cache
def _code_digest() -> str:
    sources = sorted(Path(rvpp.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
