"""Each notice, held against the schedule and the steps as it was typed."""

from collections.abc import Iterator

import numpy as np

from rvpp.arrays import Mask
from rvpp.bids.checks import is_spent
from rvpp.bids.checks.audit import Audit
from rvpp.bids.checks.whole import exported
from rvpp.market.auctions import Product
from rvpp.portfolio.notices import Notice, caps_intake, units_under
from rvpp.portfolio.units.unit import Unit


def obeyed(audit: Audit) -> Iterator[str]:
    checks = {"available": _cap, "limit": _cap, "offer": _offer, "price": _price, "pause": _pause}
    for notice in audit.bounds.notices:
        during = np.zeros(audit.delivery.periods, bool)
        during[notice.periods(audit.bid.day)] = True
        during[: audit.bounds.first_period] = False
        check = _intake if caps_intake(audit.portfolio, notice) else checks[notice.kind]
        yield from check(audit, notice, units_under(audit.portfolio, notice), during)


def _cap(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    who, cap = notice.unit or "the portfolio", f"its notice '{notice.kind}'"
    if any(unit.produces for unit in units):
        yield from audit.at_most(
            who,
            "output with up reserve",
            audit.once(("exported", notice.kind, notice.unit), lambda: exported(audit, units)) * during,
            cap,
            notice.value,
        )
    else:
        taken = audit.scheduled("power_mw", units) + audit.scheduled("down_mw", units)
        rounding = audit.rules.energy_tick_mw * len(units)
        yield from audit.at_most(who, "consumption with down reserve", (taken - rounding) * during, cap, notice.value)
    for unit in (unit for unit in units if unit.HAS_STORAGE and notice.kind == "available"):
        row, share = audit.row(unit.name), (notice.value or 0) / (sum(one.size_mw for one in units) or 1)
        taken = (row.down_mw - row.power_mw) * during
        yield from audit.at_most(unit.name, "charge with down reserve", taken, cap, share * unit.intake_mw)


def _intake(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    taken = np.sum([np.maximum(-audit.row(unit.name).net_mw, 0) * unit.settled_share for unit in units], axis=0)
    rounding = 2 * audit.rules.energy_tick_mw * len(units)
    yield from audit.at_most(notice.unit, "the intake", (taken - rounding) * during, "what REE left it", notice.value)


def _offer(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    who, tick_mw = notice.unit or "the portfolio", audit.rules.energy_tick_mw
    during = during & ~np.any([audit.is_ordered(unit, "pause") for unit in units], axis=0)
    during = during & ~audit.is_cut(units) & ~is_spent(audit, units, notice.value or 0)
    amounts = [audit.scheduled("power_mw", units)]
    if audit.product is Product.ENERGY and (bidding_units := _whole_bidding_units(audit, units)) >= {
        u.bidding_unit for u in units
    }:
        traded = audit.total(step for step in audit.bid.energy if step.unit in bidding_units)
        held = (traded + sum(map(audit.contracted, bidding_units))) / max(unit.settled_share for unit in units)
        amounts.append(np.where(traded > 0, held, np.minimum(held, notice.value or 0)))
    for mw in amounts if audit.product is not Product.ACTIVATION else ():  # That bid cannot change any unit's power.
        miss = np.abs(mw - (notice.value or 0)) * during
        yield from audit.at_most(who, "the miss of its notice 'offer'", miss, "rounding", tick_mw * len(units))
    reserve = audit.scheduled("up_mw", units) + audit.scheduled("down_mw", units)
    yield from audit.at_most(who, "reserve", reserve * during, "what an offer leaves", 0)


def _price(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    """A plant's day-ahead steps are checked with its sales, since what must run takes any price."""
    price, tick = notice.value or 0, audit.rules.price_tick_eur
    free = [u for u in units if not u.produces or u.HAS_STORAGE]
    for step in (step for step in audit.bid.energy if during[step.period - 1]):
        if step.unit in _whole_bidding_units(audit, free) & {unit.bidding_unit for unit in free}:
            sells = step.side == audit.portfolio.sides[step.unit] == "sell" and step.price_eur_mwh < price - tick
            buys = step.side == audit.portfolio.sides[step.unit] == "buy" and step.price_eur_mwh > price + tick
            if sells or buys:
                yield f"{step.unit}, period {step.period}: {step.price_eur_mwh} EUR/MWh passes its notice of {price:g}"


def _pause(audit: Audit, notice: Notice, units: list[Unit], during: Mask) -> Iterator[str]:
    who, bidding_units = notice.unit or "the portfolio", _whole_bidding_units(audit, units)
    offered = audit.total(step for step in audit.bid.energy if step.unit in bidding_units)
    planned = sum(np.abs(audit.scheduled(column, units)) for column in ("power_mw", "up_mw", "down_mw"))
    yield from audit.at_most(who, "what is bid or planned", (offered + planned) * during, "what a pause leaves", 0)


def _whole_bidding_units(audit: Audit, units: list[Unit]) -> set[str]:
    """The bidding units that have no other members."""
    return {
        bidding_unit
        for unit in units
        for bidding_unit in unit.sides
        if all(other in units for other in audit.members(bidding_unit))
    }
