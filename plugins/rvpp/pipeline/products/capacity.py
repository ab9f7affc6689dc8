"""Secondary reserve: the energy is sold, and only the band is left to decide."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rvpp.bids.bid import Bid
from rvpp.bids.position import Position
from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Sale
from rvpp.pipeline.products.later import from_the_position
from rvpp.pipeline.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History

_NOTABLE_SHORTFALL_MW = 0.5


def prepare(portfolio: Portfolio, history: History, market: Market, earlier: Mapping[Market, Bid]) -> Task:
    task = from_the_position(portfolio, history, market, earlier)
    problem = task.problem.replace(sold=sales_of(portfolio, task.position))
    warnings = [*task.bounds.warnings, *shortfalls(task, problem.sold)]
    return replace(task, problem=problem, bounds=task.bounds.replace(warnings=warnings))


def sales_of(portfolio: Portfolio, position: Position) -> list[Sale]:
    return [
        Sale(
            plants=[plant.name for plant in portfolio.renewables if plant.bidding_unit == code],
            mw=position.energy_mw(code),
        )
        for code in portfolio.selling_units
    ]


def shortfalls(task: Task, sold: Sequence[Sale]) -> list[str]:
    """Warnings for energy that was sold and is no longer forecast. A bid that leans may well sell up to its bound."""
    warnings, problem, delivery = [], task.problem, DeliveryDay(task.bounds.day)
    for sale in sold:
        bands = [task.bounds.series[name] for name in sale.plants]
        short_mw = sale.mw - sum(band.high if task.portfolio.bidding.leans else band.median for band in bands)
        if short_mw.max() >= _NOTABLE_SHORTFALL_MW:
            warnings.append(
                f"{', '.join(sale.plants)}: {short_mw.clip(min=0).sum() * problem.period_hours:,.1f} MWh more was sold "
                f"than is now forecast, up to {short_mw.max():.1f} MW in {delivery.name(int(short_mw.argmax()))}. "
                "Buy it back, or it is an imbalance."
            )
    return warnings
