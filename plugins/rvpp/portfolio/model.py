"""A portfolio: its units, where its series come from, and how it bids."""

import re
from collections.abc import Callable, Collection, Iterable
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from rvpp import addresses
from rvpp.grouped_warnings import group_warnings
from rvpp.market.auctions import AUCTIONS, FIRST, Market, Product
from rvpp.market.rules import Rules, Side, rules_on
from rvpp.market.zones import ZONES, BiddingZone
from rvpp.portfolio import settings
from rvpp.portfolio.contracts import Contract, stop_price_eur_mwh
from rvpp.portfolio.owners import ChargeSettings, Owner
from rvpp.portfolio.schedule import Schedule
from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units.demands import FlexibleDemand
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.reservoirs import Battery, Reservoir
from rvpp.portfolio.units.unit import ForecastUnit, Name, Unit
from rvpp.portfolio.windows import with_default_windows
from rvpp.values import Frozen, nearest, require_unique

PRICE_SERIES = ("day_ahead", "reserve_up", "reserve_down")
UNIT_KEYS = ("renewables", "demands", "batteries", "reservoirs")


class Portfolio(Frozen):
    name: str
    bidding: settings.Bidding = settings.Bidding()
    budgets: settings.Budgets = settings.Budgets()
    prices: settings.Prices
    price_drivers: dict[Name, Sources] = Field(default_factory=dict)
    reserve: settings.Reserve = settings.Reserve()
    grid: settings.GridLimits = settings.GridLimits()
    connections: tuple[settings.ConnectionSettings, ...] = ()
    intraday: settings.Intraday = settings.Intraday()
    continuous: settings.Continuous = settings.Continuous()
    awards: settings.Awards = settings.Awards()
    receipts: settings.ReceiptSettings = settings.ReceiptSettings()
    notices: settings.DeskTable = settings.DeskTable()
    trades: settings.DeskTable = settings.DeskTable()
    forecasting: settings.Forecasting = settings.Forecasting()
    market: settings.MarketSettings = settings.MarketSettings()
    schedule: Schedule = Field(default_factory=lambda: Schedule.model_validate({}))
    guards: settings.Guards = settings.Guards()
    approval: settings.Approval = settings.Approval()
    alerts: settings.Alerts = settings.Alerts()
    documents: settings.Documents = settings.Documents()
    storage: settings.StorageSettings = settings.StorageSettings()
    renewables: tuple[Plant, ...] = ()
    demands: tuple[FlexibleDemand, ...] = ()
    batteries: tuple[Battery, ...] = ()
    reservoirs: tuple[Reservoir, ...] = ()
    contracts: tuple[Contract, ...] = ()
    owners: tuple[Owner, ...] = ()
    charges: ChargeSettings = ChargeSettings()
    file: Path = Field(repr=False)
    """Where it was read from. Set by `load_portfolio`, never by the user."""

    @property
    def units(self) -> tuple[Unit, ...]:
        return self._units

    @cached_property
    def _units(self) -> tuple[Unit, ...]:
        return tuple(unit for kind in UNIT_KEYS for unit in getattr(self, kind))

    @property
    def is_large(self) -> bool:
        return len(self.units) > settings.FEW_UNITS

    def grouped_warnings(self, messages: Iterable[str]) -> list[str]:
        """In a large portfolio, those that say the same of many units become one."""
        return group_warnings(messages, (unit.name for unit in self.units)) if self.is_large else list(messages)

    @property
    def forecast_units(self) -> tuple[ForecastUnit, ...]:
        return (*self.renewables, *self.demands)

    @property
    def storing_units(self) -> tuple[Reservoir, ...]:
        return (*self.batteries, *self.reservoirs)

    @property
    def links_days(self) -> bool:
        return any(unit.links_days for unit in self.storing_units)

    @property
    def learns(self) -> bool:
        """Whether any plant's forecast is learned from its weather."""
        return any(plant.weather for plant in self.renewables)

    @property
    def inflows(self) -> tuple[ForecastUnit, ...]:
        return tuple(inflow for unit in self.storing_units for inflow in unit.inflows)

    @property
    def forecast_subjects(self) -> tuple[ForecastUnit, ...]:
        """All that has a forecast and bounds of its own."""
        return (*self.forecast_units, *self.inflows)

    @cached_property
    def _members(self) -> dict[str, list[Unit]]:
        found: dict[str, list[Unit]] = {}
        for unit in self.units:
            for bidding_unit in unit.sides:
                found.setdefault(bidding_unit, []).append(unit)
        return found

    def members(self, bidding_unit: str) -> list[Unit]:
        """The units that trade through a bidding unit."""
        return self._members.get(bidding_unit, [])

    @property
    def names(self) -> list[str]:
        """All that `units_named` knows."""
        return list(dict.fromkeys([*self._by_any_name, *self.sides, *(one.name for one in self.connections)]))

    def units_named(self, name: str) -> list[Unit]:
        """A unit by its present or former name, or else those of a bidding unit, or else those of a connection."""
        behind = [unit for one in self.connections if one.name == name for unit in self.behind(one)]
        return self._by_name_or_bidding_unit(name) or behind

    def behind(self, connection: settings.ConnectionSettings) -> list[Unit]:
        names = {unit.name for unit in self.units_in(connection.units)}
        return [unit for unit in self.units if unit.name in names]

    def units_in(self, names: Iterable[str]) -> list[Unit]:
        """Returns the units that those names of units or of bidding units stand for, each once."""
        return list({unit.name: unit for name in names for unit in self._by_name_or_bidding_unit(name)}.values())

    def contracts_of(self, unit: Unit) -> list[Contract]:
        """Returns a unit's price contracts, whatever their dates."""
        return self._contracts_by_unit.get(unit.name, [])

    @cached_property
    def _contracts_by_unit(self) -> dict[str, list[Contract]]:
        by_unit: dict[str, list[Contract]] = {}
        for contract in self.contracts:
            for unit in self.units_in(contract.units):
                by_unit.setdefault(unit.name, []).append(contract)
        return by_unit

    def contracts_on(self, day: date) -> list[Contract]:
        return [contract for contract in self.contracts if contract.holds_on(day)]

    def stop_price_eur_mwh(self, unit: Unit, day: date) -> float:
        """Returns the day-ahead price below which a unit would rather stop: its cost, unless a contract moves that."""
        if not unit.is_weather_driven or not (contracts := self.contracts_of(unit)):
            return unit.running_eur_mwh
        in_force = [contract for contract in contracts if contract.holds_on(day)]
        never_eur_mwh = self.rules(day).price_cap_eur_mwh + 1
        return min(stop_price_eur_mwh(unit.running_eur_mwh, in_force), never_eur_mwh)

    @property
    def bills(self) -> bool:
        """Whether it has an owner to bill, or charges to count."""
        return self.charges.enabled or any(unit.owner for unit in self.units)

    def terms_of(self, owner: str) -> Owner:
        """Returns what is agreed with an owner. One that `[[owners]]` does not list pays no fee."""
        return next((terms for terms in self.owners if terms.name == owner), None) or Owner(name=owner)

    def plants_of(self, bidding_unit: str) -> list[Plant]:
        return [plant for plant in self.renewables if plant.bidding_unit == bidding_unit]

    def _by_name_or_bidding_unit(self, name: str) -> list[Unit]:
        return [self._by_any_name[name]] if name in self._by_any_name else list(self.members(name))

    @cached_property
    def _by_any_name(self) -> dict[str, Unit]:
        return {name: unit for unit in self.units for name in (unit.name, *unit.former_names)}

    def around_its_storage(self, groups: Iterable[Collection[str]]) -> Self:
        """Without the plants and demands that share no bidding unit, limit or one of `groups` with stored energy."""
        if self.grid != settings.GridLimits():
            return self
        together = [*groups, *({unit.name for unit in self.behind(one)} for one in self.connections)]
        together += [{unit.name for unit in self.members(bidding_unit)} for bidding_unit in self.sides]
        kept = {unit.name for unit in self.storing_units}
        while joining := {name for group in together if not kept.isdisjoint(group) for name in group} - kept:
            kept |= joining
        connections = [one for one in self.connections if self.behind(one)[0].name in kept]
        units = {kind: [unit for unit in getattr(self, kind) if unit.name in kept] for kind in UNIT_KEYS}
        return self.replace(connections=connections, **units)

    def with_units(self, change: Callable[[Unit], Unit]) -> Self:
        return self.replace(**{kind: [change(unit) for unit in getattr(self, kind)] for kind in UNIT_KEYS})

    def with_units_of(self, other: Self) -> Self:
        """Also those of `other` that this one has under no name."""
        names = {unit.name for unit in self.units}
        added = {
            kind: [unit for unit in getattr(other, kind) if names.isdisjoint((unit.name, *unit.former_names))]
            for kind in UNIT_KEYS
        }
        return self.replace(**{kind: [*getattr(self, kind), *units] for kind, units in added.items() if units})

    @property
    def sides(self) -> dict[str, Side]:
        """By bidding unit, what it does in the day-ahead market."""
        return {bidding_unit: units[-1].sides[bidding_unit] for bidding_unit, units in self._members.items()}

    @property
    def stated_programming_units(self) -> dict[str, str]:
        """REE's codes by bidding unit, of those that have one of their own."""
        return self._programming_units

    @cached_property
    def _programming_units(self) -> dict[str, str]:
        return {name: code for unit in self.units for name, code in unit.programming_units.items()}

    def programming_unit(self, bidding_unit: str) -> str:
        """Returns the code by which REE's files name a bidding unit."""
        return self.stated_programming_units.get(bidding_unit, bidding_unit)

    @property
    def selling_units(self) -> tuple[str, ...]:
        return tuple(bidding_unit for bidding_unit, side in self.sides.items() if side == "sell")

    @property
    def markets(self) -> tuple[Market, ...]:
        """Those that the file switches on, in the order of their gates."""
        return tuple(market for market in AUCTIONS if self.why_off(market) is None)

    def why_off(self, market: Market) -> str | None:
        product, number = market.auction.product, market.auction.number
        if not product.trades_energy and not (self.prices.reserve_up or self.prices.reserve_down):
            return "has no reserve prices"
        if product is Product.ACTIVATION and not self.reserve.energy_bids:
            return "does not set reserve.energy_bids"
        if number and number not in self.intraday.auctions:
            return f"does not list {number} in intraday.auctions"
        return None

    def awards_of(self, market: Market) -> Sources | None:
        given: Sources | None = getattr(self.awards, market, None)
        return given or (self.reserve.programme if market is FIRST else None)

    def starts_from(self, market: Market) -> tuple[str, ...]:
        """Returns the bidding units whose position a later auction must know. A guess could trade a day twice."""
        return tuple(self.sides) if market.auction.product is Product.CHANGE else self.selling_units

    def has_own_prices(self, market: Market) -> bool:
        """Of an intraday auction."""
        return bool(market.auction.number and getattr(self.prices, market))

    def is_made_again_for_the_viable_schedule(self, market: Market) -> bool:
        return bool(self.awards.viable) and market.auction.number == 1

    def most_traded_mw(self, bidding_unit: str) -> float:
        """What a bidding unit can sell, or buy."""
        sells = self.sides[bidding_unit] == "sell"
        return sum(
            unit.size_mw if sells else unit.intake_mw * unit.settled_share for unit in self.members(bidding_unit)
        )

    @property
    def zone(self) -> BiddingZone:
        return ZONES[self.market.zone]

    def rules(self, day: date) -> Rules:
        return rules_on(day, self.market.price_floor_eur_mwh, self.market.price_cap_eur_mwh)

    def path(self, relative: str) -> Path:
        return self.file.parent / Path(relative).expanduser()

    def address(self, place: Literal["store", "outbox"], folder: str | None = None) -> str:
        """This portfolio's own folder in the store or the outbox: a path, or an fsspec address with no password."""
        root: str = getattr(self.storage, place) or addresses.from_environment(place) or place
        folder = folder or self.name
        return f"{root.rstrip('/')}/{folder}" if "://" in root else str(self.path(root) / folder)

    @field_validator("name")
    @classmethod
    def _usable_in_ids_and_paths(cls, name: str) -> str:
        require_a_usable_name(name)
        return name

    @model_validator(mode="before")
    @classmethod
    def _windows_suit_the_markets(cls, data: object) -> object:
        return with_default_windows(data)

    @model_validator(mode="after")
    def _connections_name_units(self) -> Self:
        names = [*dict.fromkeys([*(unit.name for unit in self.units), *self.sides])]
        require_unique([*names, *(one.name for one in self.connections)], "connections, units or bidding units")
        for one in self.connections:
            if unknown := [name for name in one.units if not self._by_name_or_bidding_unit(name)]:
                raise ValueError(
                    f"connections['{one.name}']: no unit is named '{unknown[0]}'. {nearest(unknown[0], names)}"
                )
        return self

    @model_validator(mode="after")
    def _each_unit_has_a_place(self) -> Self:
        units = self.units
        for unit in units:
            unit.require_a_place(units)
        return self

    @model_validator(mode="after")
    def _one_programming_unit_each(self) -> Self:
        for unit in self.units:
            for name, code in unit.programming_units.items():
                if code != (other := self.programming_unit(name)):
                    raise ValueError(
                        f"bidding_unit '{name}' has the programming_unit '{code}' and '{other}'. Keep one."
                    )
        require_unique(map(self.programming_unit, self.sides), "programming units")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.units:
            raise ValueError(
                "there is nothing to bid. Add a [[renewables]], [[demands]], [[batteries]] or [[reservoirs]] table."
            )
        require_unique((unit.name for unit in self.units), "units")
        require_unique(
            (name for unit in self.units for name in (unit.name, *unit.former_names)), "units, now or formerly,"
        )
        series = (name for unit in self.forecast_subjects for name in unit.forecast_sources)
        require_unique([*PRICE_SERIES, *series], "series")
        sides = self.sides
        if both := [
            bidding_unit
            for unit in self.units
            for bidding_unit, side in unit.sides.items()
            if side != sides[bidding_unit]
        ]:
            raise ValueError(
                f"bidding_unit '{min(both)}' holds a seller and a buyer, but a bidding unit either sells or buys. "
                "Give the demand, or the battery's purchases, a unit of its own."
            )
        if self.reserve.up_down_ratio and bool(self.prices.reserve_up) != bool(self.prices.reserve_down):
            raise ValueError("reserve.up_down_ratio needs both prices.reserve_up and prices.reserve_down.")
        return self


def require_a_usable_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise ValueError(f"is {name!r}. It names folders and DAGs: use up to 64 letters, digits, '-' or '_'.")
