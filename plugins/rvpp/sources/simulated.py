"""Simulates a market and plants for any date. The same instant and seed always give the same value."""

import zlib

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from rvpp.arrays import Array
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import FIRST_QUARTER_HOUR_DAY, MADRID, instant
from rvpp.portfolio.sources import SimulatedSource
from rvpp.portfolio.units.demands import FlexibleDemand
from rvpp.portfolio.units.plants import IRRADIANCE, TEMPERATURE, WIND_SPEED, Plant
from rvpp.portfolio.units.reservoirs import Inflow
from rvpp.series import quarters
from rvpp.sources.request import Reading, Request, SeriesSpec

_LATITUDE_RAD = np.radians(38.0)


def simulate(source: SimulatedSource, request: Request) -> Reading:
    index = quarters(request.days[0], request.days[-1])
    # Before the market moved to quarter-hours, an hour had one value.
    moments = index.where(index >= pd.Timestamp(instant(FIRST_QUARTER_HOUR_DAY)), index.floor("h"))
    values = _series(_World(pd.DatetimeIndex(moments), source.seed), source, request.spec)
    if request.spec.kind is Kind.ENERGY_PRICE:
        rules = request.portfolio.rules(request.days[-1])
        values = np.clip(values, rules.price_floor_eur_mwh, rules.price_cap_eur_mwh)
    return Reading(pd.DataFrame({"value": values.round(2)}, index=index), request.now)


class _World:
    """One weather drives the prices and the plants, so that windy and sunny hours are cheap."""

    def __init__(self, moments: pd.DatetimeIndex, seed: int) -> None:
        local = moments.tz_convert(MADRID)
        self.seed = seed
        self.hours = np.asarray((moments - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(hours=1))
        self.clock = (local.hour + local.minute / 60).to_numpy()
        self.weekend = local.day_of_week.to_numpy() >= 5
        self.winter = np.cos(2 * np.pi * (local.day_of_year.to_numpy() + 10) / 365.25)

    def noise(self, stream: str, every_hours: float) -> Array:
        """Returns smooth noise of unit variance: a blend of the two nearest draws, each hashed from its time."""
        knot, past = np.divmod(self.hours / every_hours, 1)
        key = np.uint64(zlib.crc32(f"{self.seed}:{stream}".encode()) << 32)

        def draw(knots: Array) -> Array:
            bits = knots.astype(np.int64).astype(np.uint64) + key
            for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 0x9E3779B97F4A7C15)):
                bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
            return np.asarray(ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52))

        return np.asarray(draw(knot) * np.cos(past * np.pi / 2) + draw(knot + 1) * np.sin(past * np.pi / 2))

    def wind(self, error: Array | float = 0.0) -> Array:
        strength = -0.8 + 0.3 * self.winter + self.noise("wind", 30) + 0.3 * self.noise("gust", 5)
        return np.asarray(expit(strength + error))

    def pv(self, error: Array | float = 0.0) -> Array:
        declination = np.radians(-23.44 * self.winter)
        hour_angle = 2 * np.pi * (self.hours - 12.2) / 24
        daily_swing = np.cos(_LATITUDE_RAD) * np.cos(declination) * np.cos(hour_angle)
        height = np.sin(_LATITUDE_RAD) * np.sin(declination) + daily_swing
        return np.asarray(0.95 * np.tanh(2.4 * np.maximum(height, 0)) * expit(1.8 + self.noise("cloud", 20) + error))

    def river(self, error: Array | float = 0.0) -> Array:
        """Returns a river's flow as a share of its largest flood."""
        return np.asarray(expit(-3.5 + 0.4 * self.winter + 0.35 * self.noise("rain", 120) + 0.3 * error))

    def bump(self, at_hour: float, width_hours: float) -> Array:
        return np.asarray(np.exp(-(((self.clock - at_hour) / width_hours) ** 2)))

    def load(self) -> Array:
        shape = 0.62 + 0.22 * self.bump(11.5, 4) + 0.28 * self.bump(20.5, 2.5)
        return np.asarray(shape * (np.where(self.weekend, 0.9, 1) + 0.02 * self.noise("load", 40)))

    def price(self) -> Array:
        residual = self.load() - 0.5 * self.wind() - 0.72 * self.pv() + 0.04 * self.noise("price", 6)
        price = 190 * (residual - 0.1) * (1 + 0.1 * self.noise("gas", 300)) + 2 * self.noise("spike", 0.5)
        return np.asarray(np.where(price > 0, price, 0.2 * price))


def _series(world: _World, source: SimulatedSource, spec: SeriesSpec) -> Array:
    if spec.kind is Kind.METER:
        raise BadInput(f"{spec.name} cannot be simulated. Leave `meter` out, and the account works the power out.")
    unit = spec.unit
    is_measured = spec.kind is Kind.ACTUAL
    name = (unit.name if unit else spec.subject).lower()
    is_pv = source.technology == "pv" if source.technology else "pv" in name or "sol" in name
    if isinstance(unit, Inflow):
        error = 0.35 * world.noise(f"miss {unit.name}", 7) if is_measured else 0.0
        return unit.max_mw * (world.pv(error) if is_pv else world.river(error))
    if isinstance(unit, Plant):
        error = 0.2 * world.noise(f"site {unit.name}", 12)
        if is_measured:
            error = error + 0.35 * world.noise(f"miss {is_pv}", 7) + 0.2 * world.noise(f"miss {unit.name}", 3)
        elif spec.vendor:
            error = error + 0.25 * world.noise(spec.name, 5)
        share = world.pv(error) if is_pv else world.wind(error)
        return unit.min_mw + (unit.max_mw - unit.min_mw) * share
    if isinstance(unit, FlexibleDemand):
        share = 0.7 * world.load()
        if is_measured:
            share = share * (1 + 0.04 * world.noise(f"miss {unit.name}", 5))
        elif rank := list(unit.forecast_sources).index(spec.subject):
            share = share + 0.06 * (world.bump((13.5, 3.5, 16.0)[(rank - 1) % 3], 2) - world.bump(20.5, 2))
        return unit.min_mw + (unit.max_mw - unit.min_mw) * share
    if spec.plant:
        return _weather(world, spec.plant, spec.weather_key)
    if spec.kind is Kind.DRIVER:
        is_wind = source.technology == "wind" or "wind" in name
        return 24_000 * world.pv() if is_pv else 21_000 * world.wind() if is_wind else 36_000 * world.load()
    return _prices(world, spec)


def _weather(world: _World, plant: Plant, name: str) -> Array:
    """Returns weather that goes with the plant's simulated output."""
    site = 0.2 * world.noise(f"site {plant.name}", 12)
    if name == WIND_SPEED:
        return 3 + 9 * world.wind(site)
    if name == IRRADIANCE:
        return 1000 * world.pv(site)
    if name == TEMPERATURE:
        return np.asarray(17 - 8 * world.winter + 8 * world.pv())
    return np.asarray(90 * world.noise(name, 24) % 360)


def _prices(world: _World, spec: SeriesSpec) -> Array:
    if spec.kind is Kind.ENERGY_PRICE:
        return world.price()
    if spec.kind is Kind.INTRADAY_PRICE:
        return world.price() - 1.5 + 9 * world.noise(spec.name, 2)
    if spec.kind is Kind.RESERVE_PRICE:
        peak = world.bump(20, 3) if spec.name == "reserve_up" else world.pv()
        return np.asarray((3 + 3 * peak) * np.exp(0.25 * world.noise(spec.name, 4)))
    if spec.kind is Kind.IMBALANCE_PRICE:
        # As in Spain, balancing follows the day-ahead price only in part, so dear hours forgive a shortfall.
        middle = 25 + 0.55 * world.price() + 25 * world.noise("system", 3)
        spread = 3 + 12 * np.abs(world.noise(spec.name, 2))
        return np.asarray(middle + (spread if spec.name == "imbalance_shortfall" else -spread))
    raise BadInput(f"{spec.name} cannot be simulated. Give it a file.")
