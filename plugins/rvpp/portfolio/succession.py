"""A past day is settled for the units that it was bid with, whatever was added, renamed or removed since."""

from datetime import date

from rvpp.portfolio.contracts import Contract
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit

_AS_TODAY = ("file", "storage", "market", "forecasting", "notices", "trades", "awards", "charges")


def with_todays_sources(then: Portfolio, today: Portfolio) -> tuple[Portfolio, list[str]]:
    """That day's units, read from today's sources where they still have any. Also the names of those that are gone."""
    successors = {name: unit for unit in today.units for name in (unit.name, *unit.former_names)}
    # Reserve that was sold then is paid at its price, even if none is offered any more.
    prices = today.prices.replace(
        reserve_up=today.prices.reserve_up or then.prices.reserve_up,
        reserve_down=today.prices.reserve_down or then.prices.reserve_down,
    )

    of_those_gone = {name: code for name, code in then.stated_programming_units.items() if not today.members(name)}
    programming_units = of_those_gone | today.stated_programming_units

    def read_as_today(unit: Unit) -> Unit:
        if programming_units or unit.programming_units:
            unit = unit.with_programming_units(programming_units)
        successor = successors.get(unit.name)
        return unit.with_sources_of(successor) if isinstance(successor, type(unit)) else unit

    shared = {key: getattr(today, key) for key in _AS_TODAY}
    shared["reserve"] = then.reserve.replace(programme=today.reserve.programme)
    portfolio = then.with_units(read_as_today).replace(prices=prices, **shared)
    return portfolio, [unit.name for unit in then.units if unit.name not in successors]


def contracts_to_settle(then: Portfolio, today: Portfolio, day: date) -> list[Contract]:
    """Returns a day's contracts as today's file has them, by the names that the units had on that day.

    One that has left the file since the bid still counts, unless another of its kind has taken its units over.
    """
    own_names = {unit.name for unit in then.units}
    contracts = []
    for contract in today.contracts_on(day):
        names = (name for unit in today.units_in(contract.units) for name in (unit.name, *unit.former_names))
        if units := [name for name in names if name in own_names]:
            contracts.append(contract.replace(units=units))
    listed = {contract.name for contract in today.contracts}
    covered = {(contract.kind, name) for contract in contracts for name in contract.units}
    for contract in then.contracts_on(day):
        units = [unit.name for unit in then.units_in(contract.units)]
        if contract.name not in listed and units and covered.isdisjoint((contract.kind, name) for name in units):
            contracts.append(contract.replace(units=units))
    return contracts
