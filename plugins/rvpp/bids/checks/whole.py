"""The portfolio as a whole: its reserve, and its connections to the grid."""

from collections.abc import Iterator, Sequence

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.checks import plants
from rvpp.bids.checks.audit import Audit
from rvpp.market.auctions import Product
from rvpp.portfolio.settings import GridLimits
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.unit import Unit


def reserve(audit: Audit) -> Iterator[str]:
    settings, units = audit.portfolio.reserve, audit.portfolio.units
    up, down = audit.reserve("up"), audit.reserve("down")
    yield from audit.at_most("up reserve", "the offer", up, "the schedule", audit.scheduled("up_mw", units))
    yield from audit.at_most("down reserve", "the offer", down, "the schedule", audit.scheduled("down_mw", units))
    from_storage = audit.scheduled("up_mw", audit.portfolio.storing_units)
    most_up = settings.max_up_share * sum(plant.max_mw for plant in audit.portfolio.renewables) + from_storage
    yield from audit.at_most("up reserve", "the offer", up, "max_up_share", most_up)
    yield from audit.at_most("down reserve", "the offer", down, "max_down_mw", settings.max_down_mw)
    if ratio := settings.up_down_ratio:
        rounding = audit.rules.reserve_tick_mw * max(1, ratio)
        yield from audit.at_most("reserve", "the miss of up_down_ratio", abs(up - ratio * down), "rounding", rounding)
    yield from plants.firm_reserve(audit)


def grid(audit: Audit) -> Iterator[str]:
    yield from _limits(audit, "the portfolio", audit.portfolio.units, audit.portfolio.grid)


def connections(audit: Audit) -> Iterator[str]:
    for connection in audit.portfolio.connections:
        yield from _limits(audit, connection.name, audit.portfolio.behind(connection), connection)


def _limits(audit: Audit, who: str, units: Sequence[Unit], limits: GridLimits) -> Iterator[str]:
    if limits.max_export_mw is not None:
        yield from audit.at_most(
            who, "export with up reserve", exported(audit, units), "max_export_mw", limits.max_export_mw
        )
    imported = audit.scheduled("down_mw", units) - audit.scheduled_net(units) - _rounding_mw(audit, units)
    yield from audit.at_most(who, "import with down reserve", imported, "max_import_mw", limits.max_import_mw)


def exported(audit: Audit, units: Sequence[Unit]) -> Array:
    """By these units together with up reserve called: the larger of the schedule, and of every step cleared."""
    bidding_units = {bidding_unit for unit in units for bidding_unit in unit.sides}
    net, selling = audit.scheduled_net(units), audit.total(s for s in audit.bid.energy if s.unit in bidding_units) > 0
    traded = sum(
        (
            _programme(audit, bidding_unit) - _of_the_others(audit, bidding_unit, units)
            for bidding_unit in bidding_units
        ),
        0 * net,
    )
    if audit.product is Product.CHANGE:  # A bid can only be blamed for what it raises, and it skips small trades.
        selling = audit.total(s for s in audit.bid.energy if s.unit in bidding_units and s.side == "sell") > 0
        traded = traded - audit.portfolio.intraday.min_trade_mw * (len(bidding_units) - 1) - audit.rules.energy_tick_mw
    most = np.where(selling, np.maximum(net, traded), net)
    return most + audit.scheduled("up_mw", units) - _rounding_mw(audit, units)


def _programme(audit: Audit, bidding_unit: str) -> Array:
    """In an intraday auction only a purchase's first step counts, which is priced so that it clears.

    What buys then takes what it takes, whatever it has bought so far, and what is paused gives nothing.
    """
    purchases, members = (
        [s for s in audit.bid.energy if (s.unit, s.side) == (bidding_unit, "buy")],
        audit.members(bidding_unit),
    )
    if audit.product is not Product.CHANGE:
        sold, sells = audit.offered(bidding_unit, "sell"), audit.portfolio.sides[bidding_unit] == "sell"
        if not (contracted := audit.contracted(bidding_unit)).any():
            return sold - audit.total(purchases)
        beyond_the_schedule = (sold == 0) & sells  # A contract may be more than the units can give.
        held = sold + contracted if sells else -audit.total(purchases) - contracted
        return np.where(beyond_the_schedule, np.minimum(held, audit.scheduled_net(members)), held)
    if audit.portfolio.sides[bidding_unit] == "buy":
        own_charge = sum(np.minimum(audit.stored_for(unit.bidding_unit), 0) for unit in members if unit.produces)
        return np.asarray(sum(np.minimum(audit.row(unit.name).net_mw, 0) for unit in members) - own_charge)
    held = audit.position.energy_mw(bidding_unit) * ~np.all(
        [audit.is_ordered(unit, "pause") for unit in members], axis=0
    )
    return np.asarray(
        held + audit.offered(bidding_unit, "sell") - audit.total(step for step in purchases if step.step == 1)
    )


def _of_the_others(audit: Audit, bidding_unit: str, units: Sequence[Unit]) -> Array:
    """The most that a bidding unit's other members account for."""
    others = [unit for unit in audit.members(bidding_unit) if unit not in units]
    of_plants = (audit.bounds.series[unit.name].high for unit in others if isinstance(unit, Plant))
    stored = [unit for unit in others if unit.HAS_STORAGE and unit.bidding_unit == bidding_unit]
    return np.asarray(sum(of_plants, np.maximum(audit.scheduled_net(stored), 0)))


def _rounding_mw(audit: Audit, units: Sequence[Unit]) -> float:
    """A storage's power goes to the tick that keeps its energy legal, whichever way that is."""
    has_storage = any(unit.HAS_STORAGE for unit in units)
    return audit.rules.energy_tick_mw * len(units) if has_storage else 0.0
