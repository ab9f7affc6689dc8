"""Secondary reserve: the energy is sold, and only the band is left to decide."""

from collections.abc import Mapping
from dataclasses import replace

from rvpp.bids.bid import Bid
from rvpp.bids.position import Position
from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Problem, Sale
from rvpp.pipeline.products.later import from_the_position
from rvpp.pipeline.products.task import Task
from rvpp.portfolio.model import Portfolio
from rvpp.series import History

_NOTABLE_SHORTFALL_MW = 0.5


def prepare(portfolio: Portfolio, history: History, market: Market, earlier: Mapping[Market, Bid]) -> Task:
    task = from_the_position(portfolio, history, market, earlier)
    problem = task.problem.replace(sold=sales_of(portfolio, task.position))
    warnings = [*task.bounds.warnings, *shortfalls(problem, DeliveryDay(history.last))]
    return replace(task, problem=problem, bounds=task.bounds.replace(warnings=warnings))


def sales_of(portfolio: Portfolio, position: Position) -> list[Sale]:
    return [
        Sale(
            plants=[plant.name for plant in portfolio.renewables if plant.bidding_unit == code],
            mw=position.energy_mw(code),
        )
        for code in portfolio.selling_units
    ]


def shortfalls(problem: Problem, delivery: DeliveryDay) -> list[str]:
    """Warnings for energy that was sold and is no longer forecast."""
    warnings = []
    for sale in problem.sold:
        short_mw = sale.mw - sum(plant.median for plant in problem.renewables if plant.name in sale.plants)
        if short_mw.max() >= _NOTABLE_SHORTFALL_MW:
            warnings.append(
                f"{', '.join(sale.plants)}: {short_mw.clip(min=0).sum() * problem.period_hours:,.1f} MWh more was sold "
                f"than is now forecast, up to {short_mw.max():.1f} MW in {delivery.name(int(short_mw.argmax()))}. "
                "Buy it back, or it is an imbalance."
            )
    return warnings
