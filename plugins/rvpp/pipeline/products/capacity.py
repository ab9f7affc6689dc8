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
    """A shortfall is a warning only where no later auction will buy it back."""
    task = replace(task, problem=held_to_its_trades(task))
    short = [*shortfalls(task, task.problem.sold), *_lacking_energy(task)]
    if 2 in task.portfolio.intraday.auctions:  # The third trades only the afternoon.
        return task.assuming([f"{text} The next intraday auction buys it back." for text in short])
    return task.saying([f"{text} Buy it back, or it is an imbalance." for text in short])


def _lacking_energy(task: Task) -> list[str]:
    delivery = task.account.facts.delivery
    lacking = {
        name: np.flatnonzero(member.lacks_energy()).tolist() for name, member in task.account.dispatch.units.items()
    }
    return [
        f"{name} cannot deliver all that it sold in {delivery.some_spans(at)}." for name, at in lacking.items() if at
    ]


def shortfalls(task: Task, sold: Sequence[Sale]) -> list[str]:
    """Names energy that was sold and is no longer forecast. A bid that leans may well sell up to its bound."""
    problem, delivery = task.problem, DeliveryDay(task.bounds.day)
    said = []
    for sale in sold:
        bands = [task.bounds.series[name] for name in sale.plants]
        short_mw = sale.mw - sum(band.high if task.portfolio.bidding.leans else band.median for band in bands)
        if short_mw.max() >= _NOTABLE_SHORTFALL_MW:
            said.append(
                f"{', '.join(sale.plants)}: {short_mw.clip(min=0).sum() * problem.period_hours:,.1f} MWh more was sold "
                f"than is now forecast, up to {short_mw.max():.1f} MW in {delivery.name(int(short_mw.argmax()))}."
            )
    return said
