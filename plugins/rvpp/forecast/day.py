"""Every series of a portfolio for one delivery day, ordered and physical."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.errors import BadInput
from rvpp.forecast import imbalance
from rvpp.forecast.balance import UnitModel, recent_hours
from rvpp.forecast.blend import with_blends
from rvpp.forecast.bounds import Band, Bounds, Losses
from rvpp.forecast.conformal import Estimate
from rvpp.forecast.learned.gaps import has_a_given_forecast, missing_weather, usable_weather
from rvpp.forecast.learned.model import LearnedModel
from rvpp.forecast.learned.training import KeptFits
from rvpp.forecast.net_inflow import never_negative
from rvpp.forecast.outlook import Outlook
from rvpp.forecast.prices import forecast_price, usable_drivers
from rvpp.forecast.quantiles import LEVELS, through_band
from rvpp.forecast.restricted_bounds import under_notices
from rvpp.forecast.scenarios import draw_scenarios, pooling
from rvpp.forecast.units import ErrorModel, cautious
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.portfolio.units.demands import FlexibleDemand
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.unit import ForecastUnit
from rvpp.series import History

_FAR_SHARE, _FAR_SHARE_OF_SIZE = 0.3, 0.08
_USUAL_EXCESS_SHARE = 0.05


def forecast_day(
    portfolio: Portfolio,
    history: History,
    *,
    with_scenarios: bool = False,
    with_outlook: bool = False,
    kept: KeptFits | None = None,
) -> Bounds:
    """Forecast the last day of `history`."""
    history, vendors, dropped = with_blends(portfolio, history)
    day = _DayForecast(portfolio, history, kept, warnings=dropped)
    prices = [name for name in PRICE_SERIES if name in history]
    with ThreadPoolExecutor(2) as pool:  # Their large matrices leave Python free for the other core.
        for name, estimate in zip(prices, pool.map(day.price_estimate, prices), strict=True):
            day.add_price(name, estimate)
        subjects = portfolio.forecast_subjects
        day.models = dict(zip((unit.name for unit in subjects), pool.map(day.model_of, subjects), strict=True))
    for plant in portfolio.renewables:
        day.add_plant(plant)
    for demand in portfolio.demands:
        day.add_demand(demand)
    for inflow in portfolio.inflows:
        day.add_inflow(inflow)
    if day.blind_plants == len(portfolio.units) and not any(notice.kind == "offer" for notice in history.notices):
        raise BadInput(
            f"No unit has a forecast for {history.last}, or recent data to stand in. Check the day and the sources."
        )
    scenarios, losses = draw_scenarios(day.bands, day.errors, day.limits), day.imbalance_losses()
    bounds = Bounds(
        day=history.last,
        series=day.bands,
        imbalance=losses,
        given={name: history.on_day(f"forecast:{name}", history.last) for name in day.bands if name not in prices},
        vendors=vendors,
        quantiles=day.quantiles,
        contracts={
            unit.name: np.abs(np.nan_to_num(history.on_day(f"contract:{unit.name}", history.last)))
            for unit in portfolio.units
            if unit.contracts
        },
        hedges={
            contract.name: np.nan_to_num(history.on_day(f"hedge:{contract.name}", history.last))
            for contract in portfolio.contracts_on(history.last)
            if contract.mw_sources
        },
        imbalance_charge_eur_mwh=portfolio.market.imbalance_charge_eur_mwh,
        recent=recent_hours(portfolio, history, day.models) if portfolio.bidding.is_balanced else None,
        pooling=pooling([day.net_mw(unit, scenarios) for unit in portfolio.forecast_units]),
        warnings=list(dict.fromkeys(day.warnings)),
        assumptions=list(dict.fromkeys(day.assumptions)),
        fallbacks=day.fallbacks,
        outlook=day.outlook(scenarios, losses) if with_outlook else {},
        scenarios=scenarios if with_scenarios else {},
    )
    return under_notices(portfolio, bounds, history.notices)


@dataclass
class _DayForecast:
    portfolio: Portfolio
    history: History
    kept: KeptFits | None
    quantiles: dict[str, list[Array]] = field(default_factory=dict)
    bands: dict[str, Band] = field(default_factory=dict)
    errors: dict[str, Array | None] = field(default_factory=dict)
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    price_estimates: dict[str, Estimate] = field(default_factory=dict)
    models: dict[str, UnitModel] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    fallbacks: list[str] = field(default_factory=list)
    blind_plants: int = 0

    def price_estimate(self, name: str) -> Estimate | None:
        """None if it is published, or has no history."""
        if not np.isnan(self._today(name)).any():
            return None
        error = self.portfolio.forecasting.default_price_error
        return forecast_price(self.history, name, self.portfolio.bidding.coverage, error)

    def add_price(self, name: str, estimate: Estimate | None) -> None:
        settings, rules = self.portfolio.forecasting, self.portfolio.rules(self.history.last)
        limits = (rules.price_floor_eur_mwh, rules.price_cap_eur_mwh) if name == "day_ahead" else (0.0, np.inf)
        if not np.isnan(published := self._today(name)).any():
            self._add(name, Estimate(published, published, published), (-np.inf, np.inf))
            return
        absent = f"{name}: no prices are known in the {settings.history_days} days before {self.history.last}"
        if estimate is not None:
            self._add(name, estimate, limits)
            self.price_estimates[name] = estimate
            unused = sorted(set(self.history.drivers) - set(usable_drivers(self.history)))
            self.assumptions += [
                f"{driver} is incomplete for the day, so prices are forecast without it." for driver in unused
            ]
        elif name != "day_ahead":
            self.fallbacks.append(f"{absent}, so none of it is offered.")
        elif settings.default_price_eur_mwh is not None:
            flat = np.full(len(published), settings.default_price_eur_mwh)
            width = settings.default_price_error * np.abs(flat)
            self._add(name, Estimate(flat - width, flat, flat + width), limits)
            self.fallbacks.append(f"{absent}, so forecasting.default_price_eur_mwh stands in.")
        else:
            raise BadInput(f"{absent}. Check the day and the source, or set forecasting.default_price_eur_mwh.")

    def imbalance_losses(self) -> dict[str, Losses]:
        found = {name: losses for name in imbalance.SERIES if (losses := imbalance.forecast_losses(self.history, name))}
        missing = [f"prices.{name}" for name in imbalance.SERIES if name not in found]
        if missing and self.portfolio.bidding.leans and self.portfolio.market.settlement == "dual":
            instead = "is the median" if self.portfolio.bidding.is_balanced else "leans on stand-in imbalance prices"
            self.assumptions.append(f"Not a week of {' or '.join(missing)} is known, so the bid {instead}.")
        return found

    def outlook(self, scenarios: dict[str, list[Array]], losses: dict[str, Losses]) -> dict[str, np.ndarray]:
        outlook = Outlook(scenarios, self.errors)
        for name, price in self.price_estimates.items():
            if price.errors is not None and price.errors_with_spikes is not None:
                # Halfway between each day's error as it was and as rescaled to today, since that scale is a guess too.
                errors = (price.errors + price.errors_with_spikes) / 2
                lowest, highest = self.limits[name]
                outlook.replay(name, self.bands[name].median, errors, (np.fmax(price.floor, lowest), highest))
        for name, expected in losses.items():
            outlook.replay(name, 0.0, imbalance.past_surprises(self.history, name, expected), (-np.inf, np.inf))
        for plant in self.portfolio.renewables:
            outlook.replay_plant(self.history, plant, self.models[plant.name].expected)
        return outlook.tables

    def net_mw(self, unit: ForecastUnit, scenarios: dict[str, list[Array]]) -> Array:
        """What the unit puts into the grid in each scenario, on its first series that has a forecast."""
        mw = np.array(next(scenarios[name] for name in unit.forecast_sources if name in scenarios))
        return mw if unit.produces else -mw

    def add_plant(self, plant: Plant) -> None:
        self.fallbacks += missing_weather(self.history, plant)
        if isinstance(model := self.models[plant.name], LearnedModel):
            self._add_learned(plant, model)
        else:
            self._add(plant.name, self._unit_estimate(plant, plant.name), (0.0, plant.max_mw))
        if len(off := np.flatnonzero(self.bands[plant.name].median < plant.min_mw)):
            self.assumptions.append(
                f"{plant.name} is forecast below its min_mw ({plant.min_mw:g}), so it is off and offers nothing "
                f"in {DeliveryDay(self.history.last).spans(off.tolist())}."
            )

    def add_inflow(self, inflow: ForecastUnit) -> None:
        net = self._unit_estimate(inflow, inflow.name)
        low, median, high = map(never_negative, (net.low, net.median, net.high))
        self._add(inflow.name, replace(net, low=low, median=median, high=high), (0.0, inflow.max_mw))
        if (lost_mwh := -net.median.sum() * DeliveryDay(self.history.last).period_hours) > 0:
            self.assumptions.append(
                f"{inflow.name} is below zero by {lost_mwh:,.1f} MWh, and the plan takes it as none."
            )

    def add_demand(self, demand: FlexibleDemand) -> None:
        names = [f"{demand.name}/{profile.name}" for profile in demand.profiles]
        whole = [name for name in names if not np.isnan(self._today(f"forecast:{name}")).any()]
        if whole:
            self.fallbacks += [
                f"{name} has no whole forecast, so it cannot be chosen." for name in names if name not in whole
            ]
        for name in whole or names[:1]:
            self._add(name, self._unit_estimate(demand, name), (demand.min_mw, demand.max_mw))

    def model_of(self, unit: ForecastUnit) -> UnitModel:
        if not isinstance(unit, Plant) or not (names := usable_weather(self.history, unit)):
            return self._error_model(unit)
        return LearnedModel(
            self.history,
            unit,
            names,
            with_given=has_a_given_forecast(self.history, unit),
            coverage=self.portfolio.bidding.coverage,
            default_error=self.portfolio.forecasting.default_plant_error,
            kept=self.kept,
        )

    def _add_learned(self, plant: Plant, model: LearnedModel) -> None:
        """Periods without weather are forecast as those of any other plant."""
        estimate, quantiles_mw = model.estimate(), model.quantiles_mw
        if (is_missing := np.isnan(estimate.median)).any():
            usual = self._unit_estimate(plant, plant.name, is_missing)
            estimate = estimate.with_stand_in(usual, is_missing)
            usual_mw = through_band(usual.low, usual.median, usual.high, self.portfolio.bidding.coverage, LEVELS)
            quantiles_mw = np.where(is_missing, np.sort(usual_mw, axis=0).clip(0, plant.max_mw), quantiles_mw)
        self._add(plant.name, estimate, (0.0, plant.max_mw))
        self.quantiles[plant.name] = list(quantiles_mw.round(3))

    def _error_model(self, unit: ForecastUnit) -> ErrorModel:
        settings = self.portfolio.forecasting
        default_error = settings.default_plant_error if unit.produces else settings.default_demand_error
        return ErrorModel(self.history, unit, self.portfolio.bidding.coverage, default_error)

    def _unit_estimate(self, unit: ForecastUnit, name: str, is_wanted: Mask | bool = True) -> Estimate:
        forecast = self._today(f"forecast:{name}")
        self._say_if_outside(unit, name, forecast)
        model = self.models[unit.name]
        model = model if isinstance(model, ErrorModel) else self._error_model(unit)
        estimate = model.estimate(np.nan_to_num(forecast))
        low, high = self._today(f"low:{name}"), self._today(f"high:{name}")
        if not np.isnan(low if unit.produces else high).all():
            # The vendor's own quantiles are used as they are; ours fill in where it gives none.
            low = np.where(np.isnan(low), forecast + estimate.low - estimate.median, low)
            high = np.where(np.isnan(high), forecast + estimate.high - estimate.median, high)
            estimate = Estimate(low, forecast, high, estimate.errors)
        self._warn_if_far(unit, name, np.clip(estimate.median, 0, unit.max_mw), np.clip(forecast, 0, unit.max_mw))
        return self._with_stand_in(unit, name, estimate, np.isnan(forecast) & is_wanted)

    def _say_if_outside(self, unit: ForecastUnit, name: str, forecast_mw: Array) -> None:
        """Says where a forecast passes the unit's range. By a little is usual, and by more is for a person to see."""
        least_mw = unit.min_mw if isinstance(unit, FlexibleDemand) else min(unit.least_reading_mw, -0.02 * unit.max_mw)
        beyond_mw = np.nan_to_num(np.maximum(forecast_mw - unit.max_mw, least_mw - forecast_mw))
        if not (periods := np.count_nonzero(beyond_mw > 1e-9)):
            return
        worst = int(beyond_mw.argmax())
        text = (
            f"{name}: the forecast is outside {max(least_mw, 0):g} to {unit.max_mw:g} MW in {periods} periods, such as "
            f"{forecast_mw[worst]:g} MW in {DeliveryDay(self.history.last).name(worst)}. It is held to that range."
        )
        if beyond_mw[worst] > _USUAL_EXCESS_SHARE * unit.max_mw:
            self.warnings.append(f"{text} Check the forecast and the unit's size.")
        else:
            self.assumptions.append(text)

    def _warn_if_far(self, unit: ForecastUnit, name: str, median: Array, given: Array) -> None:
        """Whatever slipped past the screens, a large correction is for a person to see."""
        runs, hours = given > 0, DeliveryDay(self.history.last).period_hours
        moved_mw = np.abs(median - given)[runs].sum()
        if moved_mw > max(_FAR_SHARE * given[runs].sum(), _FAR_SHARE_OF_SIZE * unit.max_mw * runs.sum()):
            self.warnings.append(
                f"{name}: the median, {median[runs].sum() * hours:,.0f} MWh, is far from the given forecast of "
                f"{given[runs].sum() * hours:,.0f} MWh, because recent measurements were. Check the meter."
            )

    def _with_stand_in(self, unit: ForecastUnit, name: str, estimate: Estimate, missing: np.ndarray) -> Estimate:
        if not missing.any():
            return estimate
        cause = f"{name} has no forecast for {missing.sum()} of {len(missing)} periods"
        stand_in = cautious(self.history, unit, name)
        if stand_in is not None:
            self.fallbacks.append(f"{cause}, so a cautious one from recent days stands in.")
        elif isinstance(unit, Plant):
            stand_in = Estimate(*np.zeros((3, len(missing))))
            self.blind_plants += int(missing.all())
            self.fallbacks.append(f"{cause} and no recent data, so it offers nothing in them.")
        elif unit.produces:
            stand_in = Estimate(*np.zeros((3, len(missing))))
            self.fallbacks.append(f"{cause} and no recent data, so it is taken as none.")
        else:
            raise BadInput(
                f"{cause} of {self.history.last}, and no recent data to stand in. Check the day and the source."
            )
        return estimate.with_stand_in(stand_in, missing)

    def _add(self, name: str, estimate: Estimate, limits: tuple[float, float]) -> None:
        low, median, high = (
            np.clip(np.round(x, 3), *limits) + 0.0 for x in (estimate.low, estimate.median, estimate.high)
        )
        self.bands[name] = Band(low=np.minimum(low, median), median=median, high=np.maximum(high, median))
        self.errors[name], self.limits[name] = estimate.errors, limits
        self.assumptions += [estimate.assumption] if estimate.assumption else []

    def _today(self, name: str) -> Array:
        return self.history.on_day(name, self.history.last)
