"""A past day is settled for the units that it was bid with, whatever was added, renamed or removed since."""

from typing import TypeVar

from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import FlexibleDemand, Plant, Unit

AnyUnit = TypeVar("AnyUnit", bound=Unit)


def with_todays_sources(then: Portfolio, today: Portfolio) -> tuple[Portfolio, list[str]]:
    """That day's units, read from today's sources where they still have any. Also the names of those that are gone."""
    successors = {name: unit for unit in today.units for name in (unit.name, *unit.former_names)}
    # Reserve that was sold then is paid at its price, even if none is offered any more.
    prices = today.prices.replace(
        reserve_up=today.prices.reserve_up or then.prices.reserve_up,
        reserve_down=today.prices.reserve_down or then.prices.reserve_down,
    )
    portfolio = today.replace(
        prices=prices,
        reserve=then.reserve,
        renewables=[_with_sources_of(plant, successors.get(plant.name)) for plant in then.renewables],
        demands=[_with_sources_of(demand, successors.get(demand.name)) for demand in then.demands],
    )
    return portfolio, [unit.name for unit in then.units if unit.name not in successors]


def _with_sources_of(unit: AnyUnit, successor: Unit | None) -> AnyUnit:
    if isinstance(unit, Plant) and isinstance(successor, Plant):
        return unit.replace(actual=successor.actual or unit.actual, forecast=successor.forecast)
    if isinstance(unit, FlexibleDemand) and isinstance(successor, FlexibleDemand):
        current = {profile.name: profile for profile in successor.profiles}
        profiles = [current.get(profile.name, profile) for profile in unit.profiles]
        return unit.replace(actual=successor.actual or unit.actual, profiles=profiles)
    return unit
