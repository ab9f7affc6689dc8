"""A portfolio: its units, where its series come from, and how it bids."""

import os
import re
import tomllib
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from rvpp import addresses
from rvpp.errors import BadInput
from rvpp.market.auctions import AUCTIONS, Market, Product
from rvpp.market.rules import Rules, rules_on
from rvpp.portfolio import mistakes, settings
from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units import FlexibleDemand, Name, Plant, Side, Unit
from rvpp.values import Frozen, decode, read_bytes, require_unique

PRICE_SERIES = ("day_ahead", "reserve_up", "reserve_down")
_KINDS = ("renewables", "demands")


class Portfolio(Frozen):
    name: str
    bidding: settings.Bidding = settings.Bidding()
    budgets: settings.Budgets = settings.Budgets()
    prices: settings.Prices
    price_drivers: dict[Name, Sources] = Field(default_factory=dict)
    reserve: settings.Reserve = settings.Reserve()
    grid: settings.Grid = settings.Grid()
    forecasting: settings.Forecasting = settings.Forecasting()
    market: settings.MarketSettings = settings.MarketSettings()
    schedule: settings.Schedule = settings.Schedule.model_validate({})
    guards: settings.Guards = settings.Guards()
    approval: settings.Approval = settings.Approval()
    alerts: settings.Alerts = settings.Alerts()
    documents: settings.Documents = settings.Documents()
    storage: settings.Storage = settings.Storage()
    renewables: tuple[Plant, ...] = ()
    demands: tuple[FlexibleDemand, ...] = ()
    file: Path = Field(repr=False)
    """Where it was read from. Set by `load_portfolio`, never by the user."""

    @property
    def units(self) -> tuple[Unit, ...]:
        return tuple(unit for kind in _KINDS for unit in getattr(self, kind))

    def with_units(self, change: Callable[[Unit], Unit]) -> Self:
        return self.replace(**{kind: [change(unit) for unit in getattr(self, kind)] for kind in _KINDS})

    @property
    def sides(self) -> dict[str, Side]:
        """By bidding unit, what it does in the day-ahead market."""
        return {code: side for unit in self.units for code, side in unit.sides.items()}

    @property
    def selling_units(self) -> tuple[str, ...]:
        return tuple(code for code, side in self.sides.items() if side == "sell")

    @property
    def markets(self) -> tuple[Market, ...]:
        """Those that the file switches on, in the order of their gates."""
        return tuple(market for market in AUCTIONS if self.why_off(market) is None)

    def why_off(self, market: Market) -> str | None:
        if market.auction.product is Product.CAPACITY and not (self.prices.reserve_up or self.prices.reserve_down):
            return "has no reserve prices"
        return None

    def rules(self, day: date) -> Rules:
        return rules_on(day, self.market.price_floor_eur_mwh, self.market.price_cap_eur_mwh)

    def path(self, relative: str) -> Path:
        return self.file.parent / Path(relative).expanduser()

    def address(self, place: Literal["store", "outbox"]) -> str:
        """This portfolio's own folder in the store or the outbox: a path, or an fsspec address with no password."""
        root: str = getattr(self.storage, place) or addresses.from_environment(place) or place
        return f"{root.rstrip('/')}/{self.name}" if "://" in root else str(self.path(root) / self.name)

    @field_validator("name")
    @classmethod
    def _usable_in_ids_and_paths(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w-]{0,63}", name):
            raise ValueError(f"is {name!r}. It names folders and DAGs: use up to 64 letters, digits, '-' or '_'.")
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.units:
            raise ValueError("there is nothing to bid. Add a [[renewables]] or a [[demands]] table.")
        require_unique((unit.name for unit in self.units), "units")
        require_unique(
            (name for unit in self.units for name in (unit.name, *unit.former_names)), "units, now or formerly,"
        )
        require_unique([*PRICE_SERIES, *(name for unit in self.units for name in unit.forecasts)], "series")
        sides = self.sides
        if both := [code for unit in self.units for code, side in unit.sides.items() if side != sides[code]]:
            raise ValueError(
                f"bidding_unit '{min(both)}' holds a plant and a demand, but a bidding unit either sells or buys. "
                "Give the demand its own."
            )
        if self.reserve.up_down_ratio and bool(self.prices.reserve_up) != bool(self.prices.reserve_down):
            raise ValueError("reserve.up_down_ratio needs both prices.reserve_up and prices.reserve_down.")
        return self


def load_portfolio(file: Path) -> Portfolio:
    """Read a portfolio file, or the `portfolio.toml` in a folder."""
    if os.path.isdir(file):  # noqa: PTH112  Unlike the path's own method, it never raises.
        file /= "portfolio.toml"
    text = decode(read_bytes(file))
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"{file} is not valid TOML: {mistakes.syntax_fault(text, error)}") from None
    except ValueError as error:  # A number too long to convert.
        raise BadInput(f"{file} is not valid TOML: {error}") from None
    except RecursionError:
        raise BadInput(f"{file} is not valid TOML: its lists or tables are nested too deeply.") from None
    if slip := mistakes.single_brackets(text):
        raise BadInput(f"{file}: {slip}")
    if "file" in data:
        raise BadInput(f"{file}: unknown key 'file'. Remove it.")
    return Portfolio.parse({"name": file_name(file), **data, "file": file.absolute()}, file)


def file_name(file: Path) -> str:
    """The name that a file gives a portfolio which states none, or cannot be read."""
    stem = file.absolute().parent.name if file.stem == "portfolio" else file.stem
    return re.sub(r"[^\w-]+", "-", stem).strip("-")[:64] or "portfolio"
