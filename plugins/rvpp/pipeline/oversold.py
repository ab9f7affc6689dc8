"""After the gate: how much of what was sold the notices leave undeliverable."""

from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from rvpp.bids.holdings import battery_flows, owed_by_plants
from rvpp.connections import within_export_limits
from rvpp.forecast.orders import connections_on, orders_on, under_notices
from rvpp.market.calendar import DeliveryDay
from rvpp.pipeline.standing import standing_day
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, units_under

_LEAST_MWH = 0.5


def oversold_mwh(portfolio: Portfolio, day: date, notices: Sequence[Notice], now: datetime) -> float:
    """In the periods under a notice, against the newest forecast. A bid that leans may sell up to its high bound."""
    caps = [notice for notice in notices if notice.kind != "price"]
    if not caps or (standing := standing_day(portfolio, day, now, offline=True)) is None:
        return 0.0
    portfolio, position = standing.portfolio.replace(connections=portfolio.connections), standing.position
    caps = [notice for notice in caps if units_under(portfolio, notice)]
    bounds, orders = under_notices(portfolio, standing.bounds, caps), orders_on(portfolio, caps, day)
    flows, edge = battery_flows(portfolio, position), "high" if portfolio.bidding.leans else "median"

    sold = owed_by_plants(portfolio, position)
    wanted = {
        one.name: np.minimum(
            flows[one.name].sold_mw, orders[one.name].applied_to(one.discharge_mw + 0 * flows[one.name].sold_mw)
        )
        for one in portfolio.batteries
    }
    for code, owed_mw in sold.items():
        for plant in portfolio.plants_of(code):
            wanted[plant.name] = np.minimum(getattr(bounds.series[plant.name], edge), owed_mw)
            owed_mw = owed_mw - wanted[plant.name]
    taken = {row.name: np.minimum(row.net_mw, 0) for row in position.schedule}
    given = within_export_limits(connections_on(portfolio, caps, day), taken, wanted)
    short_mw = sum([*sold.values(), *(flow.sold_mw for flow in flows.values())], np.zeros(position.periods)) - sum(
        given.values()
    )
    mwh = (
        float(short_mw[sorted({t for notice in caps for t in notice.periods(day)})].sum())
        * DeliveryDay(day).period_hours
    )
    return round(mwh, 1) if mwh >= _LEAST_MWH else 0.0
