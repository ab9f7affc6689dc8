"""The portfolio as a whole: its reserve, and its connection to the grid."""

from collections.abc import Iterator

import numpy as np

from rvpp.bids.checks import plants
from rvpp.bids.checks.audit import Audit, at_most


def reserve(audit: Audit) -> Iterator[str]:
    settings, units = audit.portfolio.reserve, audit.portfolio.units
    up, down = audit.reserve("up"), audit.reserve("down")
    yield from at_most("up reserve", "the offer", up, "the schedule", audit.scheduled("up_mw", units))
    yield from at_most("down reserve", "the offer", down, "the schedule", audit.scheduled("down_mw", units))
    most_up = settings.max_up_share * sum(plant.max_mw for plant in audit.portfolio.renewables)
    yield from at_most("up reserve", "the offer", up, "max_up_share", most_up)
    yield from at_most("down reserve", "the offer", down, "max_down_mw", settings.max_down_mw)
    if ratio := settings.up_down_ratio:
        rounding = audit.rules.reserve_tick_mw * max(1, ratio)
        yield from at_most("reserve", "the miss of up_down_ratio", abs(up - ratio * down), "rounding", rounding)
    yield from plants.firm_reserve(audit)


def grid(audit: Audit) -> Iterator[str]:
    """Export holds for the schedule, and with every step cleared."""
    limits, steps, net = audit.portfolio.grid, audit.bid.energy, audit.scheduled_net(audit.portfolio.units)
    traded = audit.total(s for s in steps if s.side == "sell") - audit.total(s for s in steps if s.side == "buy")
    exported = (np.maximum(net, traded) if steps else net) + audit.reserve("up")
    yield from at_most("the portfolio", "export with up reserve", exported, "max_export_mw", limits.max_export_mw)
    imported = audit.reserve("down") - net
    yield from at_most("the portfolio", "import with down reserve", imported, "max_import_mw", limits.max_import_mw)
