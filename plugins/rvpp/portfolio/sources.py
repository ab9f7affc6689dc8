"""Where a series comes from, as the portfolio file states it. docs/sources.md is the reference."""

import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from rvpp.values import Frozen, nearest

_SECRET_WORDS = ("token", "key", "secret", "password", "signature", "sig")


def without_secret(address: str) -> str:
    """Settings are copied into every record, so an address may not carry a secret."""
    parts = urlsplit(address)
    names = [name.lower() for name, _ in parse_qsl(parts.query)]
    if (
        parts.password
        or re.match(r"\w+://[^:/]*:(?!\d*/).*@", address)
        or any(name.endswith(_SECRET_WORDS) for name in names)
    ):
        raise ValueError("this address holds a secret. Move it to an Airflow connection or the environment.")
    return address


def _web_address(address: str) -> str:
    if urlsplit(address).scheme not in ("http", "https"):
        raise ValueError("an address must start with http:// or https://.")
    return without_secret(address)


def _no_escapes(path: str) -> str:
    if any(character < " " for character in path):
        raise ValueError("between double quotes, a backslash is an escape. Write the path between single quotes.")
    return path


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name}' is not a time zone. Use a name such as 'Europe/Madrid' or 'UTC'.") from None
    return name


Zone = Annotated[str, AfterValidator(_time_zone)]
Address = Annotated[str, AfterValidator(_web_address)]
Column = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
"""A header, or a column's number counted from 1."""


def _as_pairs(given: Any) -> Any:
    """Pairs can be hashed, as the keys of a cached table must be. A stored portfolio already has them."""
    if isinstance(given, dict):
        return tuple(given.items())
    if not isinstance(given, list | tuple):
        raise ValueError('it must give a column and the cell that picks its rows, as in { station = "1010" }.')
    return given


class TableSettings(Frozen):
    """How to read a table. A key that is left out is detected, and one that is given always wins."""

    column: Column | None = None
    where: Annotated[tuple[tuple[Column, Column], ...], BeforeValidator(_as_pairs)] = ()
    """Only the rows that have these cells under these headers are read."""
    low_column: Column | None = None
    high_column: Column | None = None
    time_column: Column | None = None
    issued_column: Column | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    timezone: Zone | None = None
    stamps: Literal["start", "end"] | None = None
    shift_minutes: int = Field(default=0, ge=-1440, le=1440, multiple_of=15)
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "EUR/MWh", "EUR/kWh", "cents/kWh"] | None = None
    scale: float | None = None
    """With it, the header's unit is not applied as well."""
    counter: bool = False
    add_up: bool = False
    auction: Literal[1, 2, 3] | None = None
    """Which intraday auction to take from OMIE's files. By default the series' own."""


class FileSource(TableSettings):
    source: Literal["file"]
    path: Annotated[str, Field(min_length=1), AfterValidator(_no_escapes)]
    """A file, a folder of issues, or a pattern that matches them."""
    name_date: Literal["issue", "delivery"] = "issue"
    simulated: bool = False
    """Its values are made up, so whatever rests on them says so."""


class Remote(Frozen):
    timeout_s: PositiveFloat = 20.0
    retries: int = Field(default=3, ge=0, le=8)
    connection: str | None = None
    """The Airflow connection, or the stem of the environment variable, that holds the token."""


class HttpSource(TableSettings, Remote):
    source: Literal["http"]
    url: Address
    """`{day}` and `{day:%Y%m%d}` stand for the delivery day."""
    token_header: str = "Authorization"


class EsiosSource(Remote):
    source: Literal["esios"]
    base_url: Address = "https://api.esios.ree.es"
    indicator: PositiveInt | None = None
    geo_id: PositiveInt | None = None
    scale: float = 1.0


class RedataSource(Remote):
    source: Literal["redata"]
    base_url: Address = "https://apidatos.ree.es"


class OmieSource(Remote):
    source: Literal["omie"]
    base_url: Address = "https://www.omie.es"


class PlantDesign(Frozen):
    """What a physical curve goes by."""

    losses: float = Field(default=0.1, ge=0, lt=1)
    tilt_deg: float = Field(default=30, ge=0, le=90)
    azimuth_deg: float = Field(default=180, ge=0, le=360)
    """Clockwise from north, so 180 is south."""
    dc_ac_ratio: PositiveFloat = 1.2
    hub_height_m: PositiveFloat = 100
    power_curve: tuple[tuple[float, float], ...] = (
        (3, 0), (5, 0.11), (7, 0.34), (9, 0.71), (11, 0.97), (12, 1), (25, 1),
    )  # fmt: skip
    """Wind in m/s against the share of `max_mw`. Nothing outside its ends."""

    @model_validator(mode="after")
    def _rising_speeds(self) -> Self:
        speeds = [speed for speed, _ in self.power_curve]
        if len(speeds) < 2 or speeds != sorted(set(speeds)) or not all(0 <= s <= 1 for _, s in self.power_curve):
            raise ValueError("power_curve needs pairs [m/s, share of max_mw from 0 to 1] at rising speeds.")
        return self


class _OpenMeteo(Remote):
    source: Literal["open-meteo"]
    base_url: Address = "https://api.open-meteo.com"
    history_url: Address = "https://previous-runs-api.open-meteo.com"
    technology: Literal["wind", "pv"] | None = None
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class WeatherSource(PlantDesign, _OpenMeteo):
    """The order of its keys is part of the hash that its answers are kept under."""

    variable: str | None = Field(default=None, pattern=r"^[A-Za-z0-9_]{1,60}$")
    """For an input of `weather`: the service's name for it, where rvpp knows none."""


class SimulatedSource(Frozen):
    source: Literal["simulated"]
    technology: Literal["wind", "pv", "river"] | None = None
    """By default, PV for a name that holds 'pv' or 'sol', and else wind, or for an inflow a river."""
    seed: int = Field(default=0, ge=0)


Source = FileSource | HttpSource | EsiosSource | RedataSource | OmieSource | WeatherSource | SimulatedSource
_KINDS = ("file", "http", "esios", "redata", "omie", "open-meteo", "simulated")


def _as_list(given: Any) -> Any:
    sources = given if isinstance(given, list | tuple) else [given]
    for source in sources:
        if not isinstance(source, dict | Frozen):
            raise ValueError('a source is a table, such as { source = "file", path = "wind.csv" }.')
        if isinstance(source, dict) and (kind := source.get("source")) not in _KINDS:
            fault = "the key 'source' is missing" if kind is None else f"unknown source '{kind}'"
            raise ValueError(f"{fault}. {nearest(str(kind or ''), _KINDS)}")
    return sources


Sources = Annotated[
    tuple[Annotated[Source, Field(discriminator="source")], ...], BeforeValidator(_as_list), Field(min_length=1)
]
"""One source, or several that are tried in order."""
