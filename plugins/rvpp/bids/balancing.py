"""Balancing energy: the awarded reserve, offered at what calling it costs each unit."""

from collections.abc import Iterator, Sequence

import numpy as np

from rvpp.account.day import RESERVE_SLACK_MW
from rvpp.account.position import Position
from rvpp.arrays import ceil_to
from rvpp.bids.ladder import Tranche, rising_steps
from rvpp.bids.units.unit import UnitBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.bid import DIRECTIONS, BalancingStep
from rvpp.market.rules import Rules


def balancing_steps(
    bounds: Bounds, unit_bids: Sequence[UnitBid], position: Position, rules: Rules
) -> list[BalancingStep]:
    """A period whose last gate has passed keeps the steps that stand."""
    closed = [step for step in position.balancing if step.period <= bounds.first_period]
    fresh = [step for step in _at_cost(bounds, unit_bids, rules) if step.period > bounds.first_period]
    return sorted([*closed, *fresh], key=lambda step: (DIRECTIONS.index(step.direction), step.period, step.step))


def _at_cost(bounds: Bounds, unit_bids: Sequence[UnitBid], rules: Rules) -> Iterator[BalancingStep]:
    """Up earns its price, so its steps rise. Down pays it, so they fall."""
    costs = [share.activation_prices(bounds.series["day_ahead"].median) for share in unit_bids]
    for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
        tranches = [
            Tranche(ceil_to(sign * cost[direction], rules.price_tick_eur), getattr(share, f"{direction}_mw"))
            for share, cost in zip(unit_bids, costs, strict=True)
        ]
        dearest = np.max([np.where(one.mw > 0, one.price_eur, -np.inf) for one in tranches], axis=0)
        tranches.append(Tranche(np.nan_to_num(dearest, neginf=0), np.isfinite(dearest) * RESERVE_SLACK_MW))
        for period, number, price, mw in rising_steps(tranches, rules.reserve_tick_mw, rules.most_steps):
            yield BalancingStep(
                direction=direction, period=period, step=number, price_eur_mwh=sign * price + 0.0, mw=mw
            )
