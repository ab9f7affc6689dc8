"""Rechecks a list of orders, as if all of one side filled and none of the other. Arrays run by period.

It goes by the facts, the position and the account's schedule, and shares no code with what proposed the orders.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rvpp.account.facts import Facts
from rvpp.account.position import Position
from rvpp.arrays import Array
from rvpp.market.bid import UnitSchedule
from rvpp.market.continuous import ROUND, gates, open_periods
from rvpp.market.order import Order
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import caps_intake, units_under
from rvpp.portfolio.units.unit import Unit

_TINY = 1e-4


@dataclass(frozen=True)
class OrderAudit:
    orders: Sequence[Order]
    portfolio: Portfolio
    facts: Facts
    position: Position
    rows: dict[str, UnitSchedule]
    """By unit: the reserve that it holds, and what storage will run."""

    @cached_property
    def ordered_mw(self) -> dict[tuple[str, str], Array]:
        """Returns the MW by bidding unit and side."""
        totals_mw: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(self.position.periods))
        for order in self.orders:
            totals_mw[order.unit, order.side][order.period - 1] += order.mw
        return totals_mw

    def programme_mw(self, bidding_unit: str) -> Array:
        """Returns what a selling unit has sold, or a purchasing unit has bought."""
        return self.position.energy_mw(bidding_unit) * (1 if self.portfolio.sides[bidding_unit] == "sell" else -1)

    def more_mw(self, bidding_unit: str) -> Array:
        return self.ordered_mw[bidding_unit, self.portfolio.sides[bidding_unit]]

    def less_mw(self, bidding_unit: str) -> Array:
        return self.ordered_mw[bidding_unit, "buy" if self.portfolio.sides[bidding_unit] == "sell" else "sell"]

    def at_most(
        self, who: str, what: str, mw: Array, limit: str, most_mw: Array | float, where: Array
    ) -> Iterator[str]:
        """Yields a fault for each period that has MW in `where`, and passes the limit."""
        most_mw = np.broadcast_to(most_mw, mw.shape)
        for t in np.flatnonzero((mw > most_mw + _TINY) & (where > 0)).tolist():
            yield f"{who}, {self.facts.delivery.name(t)}: {what} is {mw[t]:g} MW, and {limit} is {most_mw[t]:g} MW"


def market_rules(audit: OrderAudit) -> Iterator[str]:
    facts = audit.facts
    rules = audit.portfolio.rules(facts.day).intraday
    trading = open_periods(facts.day, facts.now)
    sides = audit.portfolio.sides
    for order in audit.orders:
        who = f"{order.unit}, period {order.period}"
        t = order.period - 1
        if order.unit not in sides:
            yield f"{who}: there is no such bidding unit"
        if order.day != facts.day or t not in trading or order.start != facts.delivery.starts[t]:
            yield f"{who}: it cannot be traded now"
        elif not facts.now < order.valid_until <= min(gates(facts.day)[t], facts.now + ROUND):
            yield f"{who}: an order must last no longer than its round and its gate"
        if order.mw <= 0 or not _is_on(order.mw, rules.energy_tick_mw):
            yield f"{who}: {order.mw:g} MW is no positive multiple of {rules.energy_tick_mw:g}"
        is_within_limits = rules.price_floor_eur_mwh <= order.price_eur_mwh <= rules.price_cap_eur_mwh
        if not is_within_limits or not _is_on(order.price_eur_mwh, rules.price_tick_eur):
            yield f"{who}: the market does not take a price of {order.price_eur_mwh:g}"


def _is_on(value: float, tick: float) -> bool:
    return abs(value / tick - round(value / tick)) < _TINY


def programmes(audit: OrderAudit) -> Iterator[str]:
    """This is OMIE's test on entry. It also keeps up reserve free, and storage to what it will run."""
    caps_mw = _own_caps_mw(audit)
    for name in dict.fromkeys(order.unit for order in audit.orders):
        held_mw = audit.programme_mw(name)
        more_mw = audit.more_mw(name)
        less_mw = audit.less_mw(name)
        raised = "the programme with every order filled"
        yield from audit.at_most(name, "what it gives back", less_mw, "its programme", held_mw, less_mw)
        yield from audit.at_most(name, "what it gives back as it trades more", less_mw, "the limit", 0, more_mw)
        yield from audit.at_most(
            name, raised, held_mw + more_mw, "what it has", _most_mw(audit, name, caps_mw), more_mw
        )
        if (ceiling_mw := audit.position.ceilings_mw.get(name)) is not None:
            yield from audit.at_most(name, raised, held_mw + more_mw, "what REE left it", ceiling_mw, more_mw)


def _own_caps_mw(audit: OrderAudit) -> dict[str, Array]:
    """Returns the most of each plant and demand by its high bound, its size and the notices on it alone."""
    facts = audit.facts
    caps_mw = {}
    for unit in audit.portfolio.forecast_units:
        series = audit.rows[unit.name].series
        high_mw = np.nan_to_num(np.fmax(facts.newest("high", series), facts.newest("forecast", series)))
        caps_mw[unit.name] = np.minimum(high_mw, unit.max_mw) if unit.produces else high_mw
    for notice in sorted(facts.standing_notices, key=lambda notice: notice.kind != "offer"):
        units = units_under(audit.portfolio, notice)
        periods = notice.periods(facts.day)
        for name in caps_mw.keys() & {unit.name for unit in units}:
            if notice.kind == "offer":  # The desk's word replaces the forecast.
                caps_mw[name][periods] = np.maximum(caps_mw[name][periods], notice.value or 0)
            elif notice.kind == "pause" or (notice.kind != "price" and len(units) == 1):
                caps_mw[name][periods] = np.minimum(caps_mw[name][periods], notice.value or 0)
    return caps_mw


def _most_mw(audit: OrderAudit, bidding_unit: str, caps_mw: dict[str, Array]) -> Array:
    sells = audit.portfolio.sides[bidding_unit] == "sell"
    most_mw = np.zeros(audit.position.periods)
    for unit in audit.portfolio.members(bidding_unit):
        row = audit.rows[unit.name]
        if unit.HAS_STORAGE:
            most_mw += np.maximum(row.power_mw if sells else -row.power_mw, 0)
        else:
            most_mw += np.maximum(caps_mw[unit.name] - (row.up_mw if sells else 0), 0) * unit.settled_share
    return most_mw


def down_reserve(audit: OrderAudit) -> Iterator[str]:
    """No purchase may take away what plants run for their down reserve, beyond the tick that a repair rounds up."""
    tick_mw = audit.portfolio.rules(audit.facts.day).energy_tick_mw
    for name in audit.portfolio.selling_units:
        if not (less_mw := audit.less_mw(name)).any():
            continue
        rows = [audit.rows[unit.name] for unit in audit.portfolio.members(name)]
        down_mw = sum((row.down_mw for row in rows if row.stored_mwh is None), 0 * less_mw)
        charging_mw = sum(np.maximum(-row.power_mw, 0) for row in rows if row.stored_mwh is not None)
        running_mw = np.maximum(audit.programme_mw(name) - less_mw, 0) + charging_mw + tick_mw
        yield from audit.at_most(name, "the down reserve", down_mw, "what is left running", running_mw, less_mw)


def shared_limits(audit: OrderAudit) -> Iterator[str]:
    portfolio = audit.portfolio
    whole_day = np.ones(audit.position.periods)
    groups = [(limit.name, portfolio.behind(limit), limit) for limit in portfolio.connections]
    for who, units, limit in [("the grid", list(portfolio.units), portfolio.grid), *groups]:
        for side, most_mw in (("sell", limit.max_export_mw), ("buy", limit.max_import_mw)):
            if most_mw is not None:
                yield from _within(audit, who, units, side, most_mw, whole_day)
    for notice in audit.facts.standing_notices:
        if notice.kind in ("available", "limit"):
            units = units_under(portfolio, notice)
            takes = caps_intake(portfolio, notice) or not any(unit.produces for unit in units)
            during = np.zeros(audit.position.periods)
            during[notice.periods(audit.facts.day)] = 1
            yield from _within(
                audit, f"notice {notice.id}", units, "buy" if takes else "sell", notice.value or 0, during
            )


def _within(
    audit: OrderAudit, who: str, units: Sequence[Unit], side: str, most_mw: float, during: Array
) -> Iterator[str]:
    """A bidding unit counts with its trades where all its units are behind the limit, and else they do as scheduled."""
    portfolio = audit.portfolio
    sign = 1 if side == "sell" else -1
    names = {unit.name for unit in units}
    bidding_units = {name for unit in units for name in unit.sides}
    inside = {name for name in bidding_units if all(unit.name in names for unit in portfolio.members(name))}
    flow_mw = np.zeros(audit.position.periods)
    raised_mw = np.zeros(audit.position.periods)
    for unit in units:
        row = audit.rows[unit.name]
        flow_mw += row.up_mw if side == "sell" else row.down_mw
        if unit.bidding_unit not in inside:
            flow_mw += sign * row.net_mw
    for name in inside:
        members = portfolio.members(name)
        if all(unit.bidding_unit in inside for unit in members):
            ordered_mw = audit.ordered_mw[name, side]
            losses = max(unit.settled_share for unit in members)
            flow_mw += (sign * audit.position.energy_mw(name) + ordered_mw) / losses
            if portfolio.sides[name] == side:
                raised_mw += ordered_mw
    what = f"the {'export' if side == 'sell' else 'import'} with every order filled"
    slack_mw = len(inside) * portfolio.rules(audit.facts.day).energy_tick_mw  # Each repair is rounded up.
    yield from audit.at_most(who, what, flow_mw - slack_mw, "its limit", most_mw, raised_mw * during)


def collateral(audit: OrderAudit) -> Iterator[str]:
    most_eur = audit.portfolio.guards.max_collateral_eur
    costs_eur_h = [order.mw * order.price_eur_mwh * (1 if order.side == "buy" else -1) for order in audit.orders]
    needed_eur = sum(eur_h for eur_h in costs_eur_h if eur_h > 0) * audit.facts.delivery.period_hours
    if most_eur is not None and needed_eur > most_eur + 0.01:
        yield f"the orders need {needed_eur:,.0f} EUR, and guards.max_collateral_eur is {most_eur:,.0f}"
