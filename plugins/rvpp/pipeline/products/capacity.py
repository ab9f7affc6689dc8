"""Secondary reserve: the energy is sold, and only the band is left to decide."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem_parts import Sale
from rvpp.pipeline.products.later import held_to_its_trades
from rvpp.pipeline.task import Task

_NOTABLE_SHORTFALL_MW = 0.5


def prepare(task: Task) -> Task:
    problem = held_to_its_trades(task)
    return replace(task, problem=problem).saying([*shortfalls(task, problem.sold), *_lacking_energy(task)])


def _lacking_energy(task: Task) -> list[str]:
    delivery = task.account.facts.delivery
    lacking = {
        name: np.flatnonzero(part.lacks_energy()).tolist() for name, part in task.account.operation.parts.items()
    }
    return [
        f"{name} cannot deliver all that it sold in {delivery.some_spans(at)}." for name, at in lacking.items() if at
    ]


def shortfalls(task: Task, sold: Sequence[Sale]) -> list[str]:
    """Warnings for energy that was sold and is no longer forecast. A bid that leans may well sell up to its bound."""
    warnings, problem, delivery = [], task.problem, DeliveryDay(task.bounds.day)
    buys_back = any(number > 1 for number in task.portfolio.intraday.auctions)
    for sale in sold:
        bands = [task.bounds.series[name] for name in sale.plants]
        short_mw = sale.mw - sum(band.high if task.portfolio.bidding.leans else band.median for band in bands)
        if short_mw.max() >= _NOTABLE_SHORTFALL_MW:
            warnings.append(
                f"{', '.join(sale.plants)}: {short_mw.clip(min=0).sum() * problem.period_hours:,.1f} MWh more was sold "
                f"than is now forecast, up to {short_mw.max():.1f} MW in {delivery.name(int(short_mw.argmax()))}. "
                + ("The next intraday auction buys it back." if buys_back else "Buy it back, or it is an imbalance.")
            )
    return warnings
