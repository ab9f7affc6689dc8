"""Each notice, held against the schedule and the steps as it was typed."""

from collections.abc import Iterator

import numpy as np

from rvpp.arrays import Mask
from rvpp.bids.checks.audit import Audit, at_most
from rvpp.bids.checks.whole import exported
from rvpp.market.auctions import Product
from rvpp.portfolio.notices import Notice, units_under
from rvpp.portfolio.units import Battery, Unit


def obeyed(audit: Audit) -> Iterator[str]:
    checks = {"available": _cap, "limit": _cap, "offer": _offer, "price": _price, "pause": _pause}
    for notice in audit.bounds.notices:
        during = np.isin(np.arange(audit.delivery.periods), notice.periods(audit.bid.day))
        during[: audit.bounds.first_period] = False
        yield from checks[notice.kind](audit, notice, units_under(audit.portfolio, notice), during)


def _cap(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    who, cap = notice.unit or "the portfolio", f"its notice '{notice.kind}'"
    if any(unit.produces for unit in units):
        yield from at_most(who, "output with up reserve", exported(audit, units) * during, cap, notice.value)
    else:
        taken = audit.scheduled("power_mw", units) + audit.scheduled("down_mw", units)
        rounding = audit.rules.energy_tick_mw * len(units)
        yield from at_most(who, "consumption with down reserve", (taken - rounding) * during, cap, notice.value)
    for battery in (unit for unit in units if isinstance(unit, Battery) and notice.kind == "available"):
        row, share = audit.row(battery.name), (notice.value or 0) / (sum(unit.size_mw for unit in units) or 1)
        taken = (row.down_mw - row.power_mw) * during
        yield from at_most(battery.name, "charge with down reserve", taken, cap, share * battery.charge_mw)


def _offer(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    who, tick_mw = notice.unit or "the portfolio", audit.rules.energy_tick_mw
    during = during & ~np.any([audit.is_ordered(unit, "pause") for unit in units], axis=0)
    if all(isinstance(unit, Battery) for unit in units):  # One that is nearly empty gives what it has.
        left_mwh = sum(audit.scheduled("stored_mwh", [one]) - one.min_mwh for one in units if isinstance(one, Battery))
        is_short = audit.scheduled("power_mw", units) < (notice.value or 0)
        during = during & ~(is_short & (left_mwh < 2 * (notice.value or 0) * audit.delivery.period_hours))
    amounts = [audit.scheduled("power_mw", units)]
    if audit.product is Product.ENERGY and (codes := _whole_codes(audit, units)) >= {u.bidding_unit for u in units}:
        amounts.append(audit.total(step for step in audit.bid.energy if step.unit in codes))
    for mw in amounts:
        miss = np.abs(mw - (notice.value or 0)) * during
        yield from at_most(who, "the miss of its notice 'offer'", miss, "rounding", tick_mw * len(units))
    reserve = audit.scheduled("up_mw", units) + audit.scheduled("down_mw", units)
    yield from at_most(who, "reserve", reserve * during, "what an offer leaves", 0)


def _price(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    """A plant's day-ahead steps are checked with its sales, since what must run takes any price."""
    price, tick = notice.value or 0, audit.rules.price_tick_eur
    free = [u for u in units if not u.produces or isinstance(u, Battery)]
    for step in (step for step in audit.bid.energy if during[step.period - 1]):
        if step.unit in _whole_codes(audit, free) & {unit.bidding_unit for unit in free}:
            sells = step.side == audit.portfolio.sides[step.unit] == "sell" and step.price_eur_mwh < price - tick
            buys = step.side == audit.portfolio.sides[step.unit] == "buy" and step.price_eur_mwh > price + tick
            if sells or buys:
                yield f"{step.unit}, period {step.period}: {step.price_eur_mwh} EUR/MWh passes its notice of {price:g}"


def _pause(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    who, codes = notice.unit or "the portfolio", _whole_codes(audit, units)
    offered = audit.total(step for step in audit.bid.energy if step.unit in codes)
    planned = sum(np.abs(audit.scheduled(column, units)) for column in ("power_mw", "up_mw", "down_mw"))
    yield from at_most(who, "what is bid or planned", (offered + planned) * during, "what a pause leaves", 0)


def _whole_codes(audit: Audit, units: list[Unit]) -> set[str]:
    """The bidding units that have no other members."""
    return {code for unit in units for code in unit.sides if all(other in units for other in audit.members(code))}
