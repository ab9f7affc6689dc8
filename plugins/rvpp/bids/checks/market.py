"""The market's own rules: units, periods, ticks, limits and the order of steps."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from rvpp.bids.bid import EnergyStep, ReserveStep
from rvpp.bids.checks.audit import TOLERANCE, Audit

Ladder = list[tuple[int, float, float]]
"""Each step's number, price and MW. A purchase's prices are negated, so that they rise too."""


def shape(audit: Audit) -> Iterator[str]:
    bid, periods, units = audit.bid, audit.delivery.periods, audit.portfolio.units
    if audit.bounds.day != bid.day:
        yield f"the bid is for {bid.day} and the forecast for {audit.bounds.day}"
    if [(row.name, row.bidding_unit) for row in bid.schedule] != [(unit.name, unit.bidding_unit) for unit in units]:
        yield "the schedule does not list the portfolio's units"
    for row in bid.schedule:
        if any(len(mw) != periods or (mw < -TOLERANCE).any() for mw in (row.power_mw, row.up_mw, row.down_mw)):
            yield f"{row.name}: the schedule needs {periods} quantities that are not negative"
        if row.series not in audit.bounds.series:
            yield f"{row.name}: there is no forecast for profile {row.profile}"
    sides = audit.portfolio.sides
    yield from {f"{s.unit} is not a bidding unit that may {s.side}" for s in bid.energy if sides.get(s.unit) != s.side}
    steps: list[EnergyStep | ReserveStep] = [*bid.energy, *bid.reserve]
    yield from {f"period {s.period} is not among the day's {periods}" for s in steps if not 1 <= s.period <= periods}


def energy_steps(audit: Audit) -> Iterator[str]:
    floor, cap = audit.rules.price_floor_eur_mwh, audit.rules.price_cap_eur_mwh
    ladders: dict[tuple[str, str], Ladder] = defaultdict(list)
    for step in audit.bid.energy:
        who = f"{step.unit}, period {step.period}"
        ladders[who, step.side].append((step.step, step.price_eur_mwh * (1 if step.side == "sell" else -1), step.mw))
        if not floor <= step.price_eur_mwh <= cap:
            yield f"{who}: {step.price_eur_mwh} EUR/MWh is outside {floor:g} to {cap:g}"
    for (who, _), ladder in ladders.items():
        yield from _ladder(audit, who, ladder, audit.rules.energy_tick_mw)


def reserve_steps(audit: Audit) -> Iterator[str]:
    ladders: dict[str, Ladder] = defaultdict(list)
    for step in audit.bid.reserve:
        who = f"{step.direction} reserve, period {step.period}"
        ladders[who].append((step.step, step.price_eur_mw, step.mw))
        if step.price_eur_mw < 0:
            yield f"{who}: the price {step.price_eur_mw} is negative"
        if f"reserve_{step.direction}" not in audit.bounds.series:
            yield f"{who}: this direction has no prices, so none may be offered"
    for who, ladder in ladders.items():
        yield from _ladder(audit, who, ladder, audit.rules.reserve_tick_mw)


def _ladder(audit: Audit, who: str, steps: Ladder, tick_mw: float) -> Iterator[str]:
    rules = audit.rules
    if [number for number, _, _ in steps] != list(range(1, len(steps) + 1)) or len(steps) > rules.most_steps:
        yield f"{who}: steps must count from 1 to at most {rules.most_steps}"
    if any(later[1] <= earlier[1] for earlier, later in pairwise(steps)):
        yield f"{who}: prices must rise for a sale and fall for a purchase"
    for _, price, mw in steps:
        if _off_tick(price, rules.price_tick_eur):
            yield f"{who}: the price {abs(price)} is not a multiple of {rules.price_tick_eur}"
        if mw < tick_mw / 2 or _off_tick(mw, tick_mw):
            yield f"{who}: {mw} MW is not a positive multiple of {tick_mw:g}"


def _off_tick(number: float, tick: float) -> bool:
    return abs(number / tick - round(number / tick)) > 1e-6
