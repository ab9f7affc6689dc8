"""Rechecks a rounded bid against the portfolio file, the forecast and the market's rules.

It shares no code with the model or the rounding, so that a fault there cannot hide itself here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import Bid, Check, EnergyStep, ReserveStep, UnitSchedule
from rvpp.forecast.bounds import Bounds
from rvpp.market.calendar import DeliveryDay, Market
from rvpp.market.rules import Rules
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import FlexibleDemand, Plant, Unit

_TOLERANCE = 1e-4
_MOST_FAULTS = 10


def validate(bid: Bid, portfolio: Portfolio, bounds: Bounds) -> tuple[Check, ...]:
    audit = _Audit(bid, portfolio, bounds, DeliveryDay(bid.day), portfolio.rules(bid.day))

    def _check(name: str, faults: Iterable[str]) -> Check:
        return Check(name=name, faults=[audit.delivery.with_clock_times(f) for f in islice(faults, _MOST_FAULTS)])

    shape = _check("Units and periods", audit.shape())
    if not shape.passed:
        return (shape,)
    return (
        shape,
        _check("Day-ahead steps follow the market's rules", audit.energy_steps()),
        _check("Reserve steps follow the market's rules", audit.reserve_steps()),
        _check("Plants stay within their limits", (f for plant in portfolio.renewables for f in audit.plant(plant))),
        _check("Demands stay within their limits", (f for demand in portfolio.demands for f in audit.demand(demand))),
        _check("Sales match what the plants can give", audit.sales()),
        _check("Purchases match the demand", audit.purchases()),
        _check("Reserve is backed by the schedule", audit.reserve()),
        _check("The grid connection holds", audit.grid()),
    )


def _at_most(who: str, what: str, amount: Array | float, limit_name: str, limit: Array | float | None) -> Iterator[str]:
    if limit is not None:
        amounts, limits = np.broadcast_arrays(amount, limit)
        for t in np.flatnonzero(amounts > limits + _TOLERANCE):
            yield f"{who}, period {t + 1}: {what} ({amounts[t]:.3f} MW) is above {limit_name} ({limits[t]:.3f} MW)"


def _off_tick(number: float, tick: float) -> bool:
    return abs(number / tick - round(number / tick)) > 1e-6


@dataclass(frozen=True)
class _Audit:
    bid: Bid
    portfolio: Portfolio
    bounds: Bounds
    delivery: DeliveryDay
    rules: Rules

    def shape(self) -> Iterator[str]:
        periods, units = self.delivery.periods, self.portfolio.units
        if self.bounds.day != self.bid.day:
            yield f"the bid is for {self.bid.day} and the forecast for {self.bounds.day}"
        if [(row.name, row.bidding_unit) for row in self.bid.schedule] != [(u.name, u.bidding_unit) for u in units]:
            yield "the schedule does not list the portfolio's units"
        for row in self.bid.schedule:
            if any(len(mw) != periods or (mw < -_TOLERANCE).any() for mw in (row.power_mw, row.up_mw, row.down_mw)):
                yield f"{row.name}: the schedule needs {periods} quantities that are not negative"
            if row.series not in self.bounds.series:
                yield f"{row.name}: there is no forecast for profile {row.profile}"
        sides = {unit.bidding_unit: "sell" if isinstance(unit, Plant) else "buy" for unit in units}
        yield from {
            f"{s.unit} is not a bidding unit that may {s.side}" for s in self.bid.energy if sides.get(s.unit) != s.side
        }
        steps: list[EnergyStep | ReserveStep] = [*self.bid.energy, *self.bid.reserve]
        yield from {
            f"period {s.period} is not among the day's {periods}" for s in steps if not 1 <= s.period <= periods
        }

    def energy_steps(self) -> Iterator[str]:
        floor, cap = self.rules.price_floor_eur_mwh, self.rules.price_cap_eur_mwh
        ladders = defaultdict(list)
        for step in self.bid.energy:
            who = f"{step.unit}, period {step.period}"
            ladders[who].append((step.step, step.price_eur_mwh * (1 if step.side == "sell" else -1), step.mw))
            if not floor <= step.price_eur_mwh <= cap:
                yield f"{who}: {step.price_eur_mwh} EUR/MWh is outside {floor:g} to {cap:g}"
        yield from self._ladders(ladders, self.rules.energy_tick_mw)

    def reserve_steps(self) -> Iterator[str]:
        ladders = defaultdict(list)
        for step in self.bid.reserve:
            who = f"{step.direction} reserve, period {step.period}"
            ladders[who].append((step.step, step.price_eur_mw, step.mw))
            if step.price_eur_mw < 0:
                yield f"{who}: the price {step.price_eur_mw} is negative"
            if f"reserve_{step.direction}" not in self.bounds.series:
                yield f"{who}: this direction has no prices, so none may be offered"
        yield from self._ladders(ladders, self.rules.reserve_tick_mw)

    def plant(self, plant: Plant) -> Iterator[str]:
        row, band = self._row(plant.name), self.bounds.series[plant.name]
        name, called_up = plant.name, row.power_mw + row.up_mw
        yield from _at_most(name, "output plus up reserve", called_up, "the forecast", band.median)
        yield from _at_most(name, "output plus up reserve", called_up, "max_mw", plant.max_mw)
        yield from _at_most(name, "min_mw", self._least(plant), "output less down reserve", row.power_mw - row.down_mw)
        yield from _at_most(name, "reserve", np.maximum(row.up_mw, row.down_mw), "max_reserve_mw", plant.max_reserve_mw)
        if not plant.curtailable:
            # A ratio between the directions can round a last MW or two off the up reserve.
            rounding = self.rules.energy_tick_mw + (self.portfolio.reserve.up_down_ratio or 0) * 2
            sure = np.where(band.low < plant.min_mw, 0, band.low)
            yield from _at_most(
                name, "the low bound", sure - rounding, "what it gives, though it cannot curtail", called_up
            )

    def demand(self, demand: FlexibleDemand) -> Iterator[str]:
        row = self._row(demand.name)
        name, band = demand.name, self.bounds.series[row.series]
        least, most, hours = row.power_mw - row.up_mw, row.power_mw + row.down_mw, self.delivery.period_hours
        minutes, tick = self.portfolio.reserve.activation_minutes, self.rules.energy_tick_mw
        yield from _at_most(name, "the forecast", band.median - tick, "the consumption", row.power_mw)
        yield from _at_most(name, "min_mw", demand.min_mw, "consumption less up reserve", least)
        yield from _at_most(name, "consumption plus down reserve", most, "max_mw", demand.max_mw)
        for what, mw, flex, key in (
            ("up reserve", row.up_mw, demand.flex_down, "reserve_ramp_down_mw_min"),
            ("down reserve", row.down_mw, demand.flex_up, "reserve_ramp_up_mw_min"),
        ):
            yield from _at_most(name, what, mw, "its flexibility", flex * band.median)
            yield from _at_most(name, what, mw, key, None if (rate := getattr(demand, key)) is None else rate * minutes)
        for key, change in (("ramp_up_mw_h", most[1:] - least[:-1]), ("ramp_down_mw_h", most[:-1] - least[1:])):
            limit = None if (rate := getattr(demand, key)) is None else rate * hours
            yield from _at_most(name, "the change with reserve called", np.r_[0, change], key, limit)
        if (energy := least.sum() * hours) < demand.min_energy_mwh - _TOLERANCE * len(least):
            yield f"{name}: {energy:.3f} MWh with up reserve called is below min_energy_mwh ({demand.min_energy_mwh:g})"
        if self.portfolio.reserve.firm:
            yield from _at_most(name, "up reserve", row.up_mw, "what is firm", band.median - demand.min_mw)
            yield from _at_most(name, "down reserve", row.down_mw, "what is firm", demand.max_mw - band.high)

    def sales(self) -> Iterator[str]:
        if self.bid.market is not Market.DAY_AHEAD:
            return
        tick, hedges = self.rules.energy_tick_mw, self.portfolio.bidding.model == "scenario"
        for code in dict.fromkeys(plant.bidding_unit for plant in self.portfolio.renewables):
            plants = [plant for plant in self.portfolio.renewables if plant.bidding_unit == code]
            steps = [step for step in self.bid.energy if step.unit == code]
            bands = [self.bounds.series[plant.name] for plant in plants]
            offered, up = self._total(steps), self._scheduled("up_mw", plants)
            forecast = sum(band.high if hedges else band.median for band in bands)
            yield from _at_most(code, "the sale plus up reserve", offered + up, "the forecast", forecast)
            yield from _at_most(code, "the sale", offered, "max_mw", sum(plant.max_mw for plant in plants))
            if not hedges and all(plant.cost_eur_mwh <= self.rules.price_cap_eur_mwh for plant in plants):
                yield from _at_most(
                    code, "the schedule", self._scheduled("power_mw", plants) - tick, "the sale", offered
                )
            at_floor = self._total(
                s for s in steps if s.price_eur_mwh < self.rules.price_floor_eur_mwh + self.rules.price_tick_eur
            )
            yield from _at_most(code, "min_mw", sum(map(self._least, plants)) - tick, "the sale at any price", at_floor)
            if self.portfolio.grid.max_import_mw is None:
                for price in {step.price_eur_mwh for step in steps}:
                    # Up to each price, only plants that cost no more may sell beyond what must run.
                    allowed = sum(
                        band.high if plant.cost_eur_mwh <= price + 1e-9 or not plant.curtailable else self._least(plant)
                        for plant, band in zip(plants, bands, strict=True)
                    )
                    sold = self._total(step for step in steps if step.price_eur_mwh <= price)
                    yield from _at_most(
                        code, f"the sale at {price:g} EUR/MWh", sold, "what pays or must run", allowed + tick
                    )

    def purchases(self) -> Iterator[str]:
        if self.bid.market is not Market.DAY_AHEAD:
            return
        for code in dict.fromkeys(demand.bidding_unit for demand in self.portfolio.demands):
            demands = [demand for demand in self.portfolio.demands if demand.bidding_unit == code]
            bought = self._total(step for step in self.bid.energy if step.unit == code)
            least = most = self._scheduled("power_mw", demands)
            if self.portfolio.bidding.model == "scenario":
                bands = [self.bounds.series[self._row(d.name).series] for d in demands]
                rounding = self.rules.energy_tick_mw * len(demands)
                least = np.minimum(least, sum(band.low for band in bands) - rounding)
                most = np.maximum(most, sum(band.high for band in bands) + rounding)
            yield from _at_most(code, "the demand", least, "the purchase", bought)
            yield from _at_most(code, "the purchase", bought, "the demand", most)
            yield from _at_most(code, "the purchase", bought, "max_mw", sum(demand.max_mw for demand in demands))

    def reserve(self) -> Iterator[str]:
        settings, plants, units = self.portfolio.reserve, self.portfolio.renewables, self.portfolio.units
        up, down = self._reserve("up"), self._reserve("down")
        yield from _at_most("up reserve", "the offer", up, "the schedule", self._scheduled("up_mw", units))
        yield from _at_most("down reserve", "the offer", down, "the schedule", self._scheduled("down_mw", units))
        yield from _at_most(
            "up reserve", "the offer", up, "max_up_share", settings.max_up_share * sum(p.max_mw for p in plants)
        )
        yield from _at_most("down reserve", "the offer", down, "max_down_mw", settings.max_down_mw)
        if ratio := settings.up_down_ratio:
            rounding = self.rules.reserve_tick_mw * max(1, ratio)
            yield from _at_most("reserve", "the miss of up_down_ratio", abs(up - ratio * down), "rounding", rounding)
        if settings.firm and plants:
            firm = sum(np.maximum(self.bounds.series[plant.name].low - plant.min_mw, 0) for plant in plants)
            band = self._scheduled("up_mw", plants) + self._scheduled("down_mw", plants)
            yield from _at_most("the plants", "up plus down reserve", band, "what is firm", firm)

    def grid(self) -> Iterator[str]:
        limits = self.portfolio.grid
        net = self._scheduled("power_mw", self.portfolio.renewables) - self._scheduled(
            "power_mw", self.portfolio.demands
        )
        traded = self._total(s for s in self.bid.energy if s.side == "sell") - self._total(
            s for s in self.bid.energy if s.side == "buy"
        )
        most = np.maximum(net, traded) if self.bid.energy else net
        yield from _at_most(
            "the portfolio", "export with up reserve", most + self._reserve("up"), "max_export_mw", limits.max_export_mw
        )
        yield from _at_most(
            "the portfolio",
            "import with down reserve",
            self._reserve("down") - net,
            "max_import_mw",
            limits.max_import_mw,
        )

    def _ladders(self, ladders: dict[str, list[tuple[int, float, float]]], tick_mw: float) -> Iterator[str]:
        for who, steps in ladders.items():
            if [number for number, _, _ in steps] != list(range(1, len(steps) + 1)) or len(
                steps
            ) > self.rules.most_steps:
                yield f"{who}: steps must count from 1 to at most {self.rules.most_steps}"
            if any(later[1] <= earlier[1] for earlier, later in pairwise(steps)):
                yield f"{who}: prices must rise for a sale and fall for a purchase"
            for _, price, mw in steps:
                if _off_tick(price, self.rules.price_tick_eur):
                    yield f"{who}: the price {abs(price)} is not a multiple of {self.rules.price_tick_eur}"
                if mw < tick_mw / 2 or _off_tick(mw, tick_mw):
                    yield f"{who}: {mw} MW is not a positive multiple of {tick_mw:g}"

    def _least(self, plant: Plant) -> Array:
        """`min_mw`, unless the plant is scheduled off in a period in which it may not reach that."""
        row = self._row(plant.name)
        is_off = (row.power_mw + row.up_mw < _TOLERANCE) & (self.bounds.series[plant.name].low < plant.min_mw)
        return np.where(is_off, 0.0, plant.min_mw)

    def _row(self, name: str) -> UnitSchedule:
        return next(row for row in self.bid.schedule if row.name == name)

    def _scheduled(self, column: str, units: Iterable[Unit]) -> Array:
        rows = (getattr(self._row(unit.name), column) for unit in units)
        return sum(rows, np.zeros(self.delivery.periods))

    def _reserve(self, direction: str) -> Array:
        return self._total(step for step in self.bid.reserve if step.direction == direction)

    def _total(self, steps: Iterable[EnergyStep | ReserveStep]) -> Array:
        mw = np.zeros(self.delivery.periods)
        for step in steps:
            mw[step.period - 1] += step.mw
        return mw
