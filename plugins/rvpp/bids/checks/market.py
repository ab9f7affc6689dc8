"""The market's own rules: units, periods, ticks, limits and the order of steps."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from rvpp.bids.checks.audit import TOLERANCE, Audit
from rvpp.market.auctions import Product
from rvpp.market.bid import BalancingStep, EnergyStep, ReserveStep

Ladder = list[tuple[int, float, float]]
"""Each step's number, price and MW. A purchase's prices are negated, so that they rise too."""


def shape(audit: Audit) -> Iterator[str]:
    bid, periods, units = audit.bid, audit.delivery.periods, audit.portfolio.units
    if audit.bounds.day != bid.day:
        yield f"the bid is for {bid.day} and the forecast for {audit.bounds.day}"
    if [(row.name, row.bidding_unit) for row in bid.schedule] != [(unit.name, unit.bidding_unit) for unit in units]:
        yield "the schedule does not list the portfolio's units"
    for row in bid.schedule:
        power_mw = row.power_mw if row.stored_mwh is None else abs(row.power_mw)
        if any(len(mw) != periods or (mw < -TOLERANCE).any() for mw in (power_mw, row.up_mw, row.down_mw)):
            yield f"{row.name}: the schedule needs {periods} quantities that are not negative"
        if row.stored_mwh is None and row.series not in audit.bounds.series:
            yield f"{row.name}: there is no forecast for profile {row.profile}"
    sides, either = audit.portfolio.sides, audit.product is Product.CHANGE
    barred = [s for s in bid.energy if s.unit not in sides or (sides[s.unit] != s.side and not either)]
    yield from {f"{s.unit} is not a bidding unit that may {s.side}" for s in barred}
    first = bid.market.auction.first_period(bid.day)
    yield from {f"period {s.period} is before this auction's first" for s in bid.energy if 1 <= s.period <= first}
    steps: list[EnergyStep | ReserveStep | BalancingStep] = [*bid.energy, *bid.reserve, *bid.balancing]
    yield from {f"period {s.period} is not among the day's {periods}" for s in steps if not 1 <= s.period <= periods}


def energy_steps(audit: Audit) -> Iterator[str]:
    floor, cap = audit.rules.price_floor_eur_mwh, audit.rules.price_cap_eur_mwh
    ladders: dict[tuple[str, str], Ladder] = defaultdict(list)
    for step in audit.bid.energy:
        who = f"{step.unit}, period {step.period}"
        ladders[who, step.side].append((step.step, step.price_eur_mwh * (1 if step.side == "sell" else -1), step.mw))
        if not floor <= step.price_eur_mwh <= cap:
            yield f"{who}: {step.price_eur_mwh} EUR/MWh is outside {floor:g} to {cap:g}"
        elif audit.product is Product.CHANGE and step.price_eur_mwh in (floor, cap):
            yield f"{who}: {step.price_eur_mwh} EUR/MWh is the market's limit, at which collateral would be valued"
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


def balancing_steps(audit: Audit) -> Iterator[str]:
    ladders: dict[str, Ladder] = defaultdict(list)
    for step in audit.bid.balancing:
        price = step.price_eur_mwh * (1 if step.direction == "up" else -1)
        ladders[f"{step.direction} energy, period {step.period}"].append((step.step, price, step.mw))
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
