"""A reservoir does what was traded for it, as far as its level and its minimum times allow. Arrays run by period."""

import math
from datetime import datetime, timedelta

import numpy as np

from rvpp.account.facts import QUARTER_HOUR, Opening
from rvpp.account.level import Level, highest_mwh
from rvpp.account.restrictions import UnitRestrictions
from rvpp.account.units.unit import DispatchContext, GridAccess, StorageDay, UnitDispatch
from rvpp.arrays import Array, Mask
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.units.reservoir_limits import ReservoirLimits
from rvpp.portfolio.units.reservoirs import Reservoir

_NOTABLE_SHARE = 0.01
_METER_DRIFT_MWH = 0.05
_NOTABLE_MW = 0.05
_STALE = timedelta(hours=4)
_STOOD_STILL_SHARE = 0.25
"""A level that moves by less than this share of what a trade needs shows that the trade was not delivered."""


def power_under(limits: ReservoirLimits, restrictions: UnitRestrictions) -> tuple[Array, Array]:
    """Returns the most that it can charge and discharge. An offer sets its share of a group's outage aside."""
    charge_mw = np.minimum(limits.charge_mw * restrictions.in_service, restrictions.intake_mw)
    return np.where(restrictions.is_overridden, 0, charge_mw), restrictions.most_mw(limits.discharge_mw)


def room_for_reserve(
    limits: ReservoirLimits, power_mw: tuple[Array, Array], net_mw: Array, levels_mwh: Array
) -> tuple[Array, Array]:
    """Returns the up and down reserve that fit its power, and its energy at both ends of each period."""
    most_in_mw, most_out_mw = power_mw
    by_energy = np.array([limits.reserve_mw(mwh) for mwh in levels_mwh.tolist()])
    for_up, for_down = np.minimum(by_energy[:-1], by_energy[1:]).T
    up_mw = most_out_mw - net_mw
    down_mw = most_in_mw + net_mw
    if limits.has_a_minimum:  # Only a running unit answers in time.
        down_mw = net_mw - limits.min_discharge_mw
        up_mw = np.where(down_mw > -1e-6, up_mw, 0)
    return np.clip(up_mw, 0, for_up.clip(min=0)), np.clip(down_mw, 0, for_down.clip(min=0))


def first_opening(unit: Reservoir) -> Opening:
    """Returns what a reservoir opens with until it has traded or been read."""
    return Opening(mwh=unit.start_mwh, origin="start_mwh", on_hours=unit.on_hours)


class ReservoirDispatch(UnitDispatch):
    UNIT = Reservoir
    unit: Reservoir

    def __init__(self, unit: Reservoir, context: DispatchContext) -> None:
        super().__init__(unit, context)
        self.flow = context.flows[unit.name]
        self.reserve_cap_mw = unit.reserve_cap_mw
        self._most_in_mw, self._most_out_mw = power_under(unit, self.restrictions)
        self._hours = context.facts.delivery.period_hours
        self._quarters = round(4 * self._hours)

        readings = context.facts.newest("level", unit.name)
        least_mwh, most_mwh = unit.believable_mwh
        self._readings = np.where((readings < least_mwh) | (readings > most_mwh), np.nan, readings)
        self._carried = context.facts.opening.get(unit.name, first_opening(unit))
        self.start_mwh = self._carried.mwh if np.isnan(self._readings[0]) else float(self._readings[0])
        self._levels_mwh = np.full(len(self.none) + 1, self.start_mwh, float)
        self._on_hours = [self._carried.on_hours]
        """As each period begins, like the levels."""
        self._starts: list[int] = []
        self._spilled_mwh = 0.0
        self._first = context.planning.first_period if context.planning else 0
        self.net_mw = self.least_mw = self.most_mw = np.nan_to_num(self.meter_mw)

    def follow(self, grid: GridAccess) -> None:
        wanted_mw = self._wanted_mw(grid)
        allowed_mw = grid.let_through(self, wanted_mw)
        self.cut_mw = np.where(self.restrictions.is_overridden, wanted_mw - allowed_mw, 0)
        asked_mw = np.clip(allowed_mw + self.called_mw, -self._most_in_mw, self._most_out_mw)
        most_mw = self._most_out_mw
        least_mw = self.unit.min_discharge_mw
        if least_mw:  # A call neither starts it nor stops it.
            asked_mw = np.where(allowed_mw > least_mw - 1e-6, np.maximum(asked_mw, least_mw), allowed_mw)
            most_mw = np.minimum(most_mw, grid.export_room_mw(self) + self.net_mw)
        given_mw = self._pass_through(asked_mw, most_mw)
        answered_mw = np.clip(given_mw - allowed_mw, self.called_mw.clip(max=0), self.called_mw.clip(min=0))
        if least_mw:
            answered_mw = np.where(np.minimum(given_mw, allowed_mw) > least_mw - 1e-6, answered_mw, 0)
        self.answered_mw = np.where(self.is_metered, self.called_mw, answered_mw)
        net_mw = given_mw - self.answered_mw
        power_mw = (self._most_in_mw, self._most_out_mw)
        up_mw, down_mw = room_for_reserve(self.unit, power_mw, net_mw, self._levels_mwh)
        self.least_mw = net_mw - down_mw
        self.most_mw = net_mw + up_mw
        grid.move(self, net_mw=net_mw)
        self.is_read = np.ones(len(net_mw), bool)  # Its level now rests on this power.

    def _wanted_mw(self, grid: GridAccess) -> Array:
        """Returns the power that its trades ask for, or in a plan its `offer`, within its own power limits."""
        from_plants_mw = np.minimum(self.flow.from_plants_mw, grid.supply_mw(self.unit.bidding_unit))
        wanted_mw = self.flow.sold_mw - self.flow.bought_mw - from_plants_mw
        if self.context.planning:
            wanted_mw = np.where(self.restrictions.is_overridden, self.restrictions.offer_mw, wanted_mw)
            wanted_mw[: self._first] = 0
        return np.clip(wanted_mw, -self._most_in_mw, self._most_out_mw)

    def by_bidding_unit(self, net_mw: Array) -> dict[str, Array]:
        """Splits its power by bidding unit. A sale and a purchase in one period deliver each other."""
        unit = self.unit
        flow = self.flow
        net_mw = net_mw + self.answered_mw - self.called_mw
        if unit.purchase_unit is None:
            return {unit.bidding_unit: net_mw}
        charge_mw = np.maximum(-net_mw, 0)
        from_plants_mw = np.clip(charge_mw - flow.bought_mw, 0, flow.from_plants_mw)
        bought_mw = charge_mw - from_plants_mw + np.minimum(flow.sold_mw, flow.bought_mw)
        return {unit.bidding_unit: net_mw + bought_mw, unit.purchase_unit: -bought_mw}

    def must_run_at_mw(self) -> Array:
        return self.restrictions.offer_mw - self.cut_mw

    def lacks_energy(self) -> Mask:
        return self.net_mw < self.flow.net_mw - _NOTABLE_MW

    def opening(self, period: int) -> Opening:

        is_read = not np.isnan(self._readings[: period * self._quarters + 1]).all()
        is_midnight = period == len(self.none)
        return Opening(
            mwh=round(float(self._levels_mwh[period]), 6),
            origin="measured" if is_read else "carried" if is_midnight else self._carried.origin,
            discharged_mwh=0 if is_midnight else np.maximum(self.output_mw[:period], 0).sum() * self._hours,
            read_at=self._last_read_at(period),
            on_hours=self._on_hours[period],
        )

    def running_eur(self) -> Array:
        starts = np.bincount(np.array(self._starts, int), minlength=len(self.none))
        return super().running_eur() - self.unit.start_cost_eur * starts

    def storage_day(self) -> StorageDay | None:
        if not self.unit.links_days:
            return None
        change_mwh = float(self._levels_mwh[-1] - self._levels_mwh[0])
        return StorageDay(
            spilled_mwh=round(self._spilled_mwh, 6),
            starts=len(self._starts),
            change_mwh=round(change_mwh, 6) + 0.0,
            change_eur=round(change_mwh * self.unit.end_value_eur_mwh, 2) + 0.0,
        )

    def had_mw(self, series: str) -> Array:
        """Returns its inflow as it was measured, or else as it is forecast."""
        measured_mw = self.context.facts.newest("actual", series)
        forecast_mw = self.context.facts.newest("forecast", series)
        return np.where(np.isnan(measured_mw), forecast_mw, measured_mw)

    def refill_eur(self) -> float:
        """Returns the cost of charging up to `end_mwh` at the day's mean price."""
        lacking_mwh = max(self.unit.end_mwh - self._levels_mwh[-1], 0) / self.unit.charge_efficiency
        return float(lacking_mwh * max(self.context.facts.newest("price", "day_ahead").mean(), 0))

    def remarks(self) -> list[str]:
        return [*self._about_its_inflow(), *self._about_missing_readings(), *self._about_level_gaps()]

    def _about_missing_readings(self) -> list[str]:
        facts = self.context.facts
        level = "level" if self.unit.links_days else "state of charge"
        remarks = []
        if np.isnan(self._readings).all() and self._carried.origin != "measured":
            source = "start_mwh" if self._carried.origin == "start_mwh" else "the end of the day before"
            remarks.append(f"{self.name}: no {level} is measured, so {self.start_mwh:.1f} MWh is taken from {source}.")
        read_at = self._last_read_at(len(self.none))
        if read_at and read_at + _STALE < facts.now < facts.delivery.end:
            when = madrid_text(read_at)
            remarks.append(f"{self.name}: its {level} was last read at {when}, and is carried on from it.")
        return remarks

    def _about_level_gaps(self) -> list[str]:
        overnight_mwh = 0.0 if self._carried.origin == "start_mwh" else self.start_mwh - self._carried.mwh
        gaps_mwh = np.r_[overnight_mwh, self.level_gap_mwh]
        worst = int(np.abs(gaps_mwh).argmax())
        if abs(gaps_mwh[worst]) <= _NOTABLE_SHARE * self.unit.max_mwh:
            return []
        when = self.context.facts.delivery.name(worst - 1) if worst else "the night before"
        return [
            f"{self.name}: the readings of its level differ from the account by {gaps_mwh.sum():+,.1f} MWh in all, and "
            f"by {gaps_mwh[worst]:+,.1f} MWh in {when}. The readings count."
        ]

    def _about_its_inflow(self) -> list[str]:
        if not self.unit.inflow:
            return []
        facts = self.context.facts
        series = self.unit.inflow_series
        unknown_periods = np.flatnonzero(np.isnan(self.had_mw(series))).tolist()
        if unknown_periods:
            when = facts.delivery.some_spans(unknown_periods)
            return [f"{self.name}: its inflow is not known in {when}, so it is taken as none."]
        if (np.isnan(facts.newest("actual", series)) & facts.is_over).any():
            return [f"{self.name}: where its inflow is not measured, the forecast stands in."]
        return []

    def _last_read_at(self, period: int) -> datetime | None:
        read = np.flatnonzero(~np.isnan(self._readings[: period * self._quarters + 1]))
        return self.context.facts.delivery.start + int(read[-1]) * QUARTER_HOUR if len(read) else self._carried.read_at

    def _pass_through(self, wanted_mw: Array, most_mw: Array) -> Array:
        """Runs the day period by period. Returns its power, and keeps its levels, its spill and its starts."""
        unit = self.unit
        first = self._first
        varying_inflow_mw = np.nan_to_num(self.had_mw(unit.inflow_series)) if unit.inflow else self.none
        inflow_mw = unit.steady_inflow_mw + varying_inflow_mw
        carried = self._carried
        level = Level(unit, self._hours, inflow_mw, self.start_mwh, carried.on_hours, carried.discharged_mwh)
        metered_mw = self.meter_mw + self.called_mw
        highest = [math.inf] * len(wanted_mw)
        if unit.has_inflow:
            planned_down_mw = getattr(self.context.position.planned(self.name), "down_mw", self.none)
            highest = highest_mwh(unit, np.where(self.is_metered, metered_mw, wanted_mw), planned_down_mw, self._hours)

        given_mw = np.zeros(len(wanted_mw))
        self.level_gap_mwh = np.zeros(len(wanted_mw))
        self._on_hours = [level.on_hours] * (first + 1)
        for t in range(first, len(wanted_mw)):
            readings = self._readings[t * self._quarters : (t + 1) * self._quarters + 1].tolist()
            net_mw = float(metered_mw[t])
            if math.isnan(net_mw):
                reachable_mw = level.within_reach(t, float(wanted_mw[t]), float(most_mw[t]))
                net_mw = self._as_the_level_shows(reachable_mw, readings)
            before_mwh = level.mwh
            self._spilled_mwh += level.run(t, net_mw, highest[t])
            reckoned_mwh = level.mwh
            level.mwh = self._as_read(before_mwh, reckoned_mwh, readings)
            given_mw[t] = net_mw
            self._levels_mwh[t + 1] = level.mwh
            self.level_gap_mwh[t] = level.mwh - reckoned_mwh
            self._on_hours.append(level.on_hours)
        self.stored_mwh = self._levels_mwh[1:]
        self._starts = level.starts
        return given_mw

    def _as_the_level_shows(self, net_mw: float, readings: list[float]) -> float:
        """Returns the power to credit without a meter: a level that stood still did not deliver its trade."""
        if self.unit.has_inflow:  # Its level may stand still while it runs.
            return net_mw
        needed_mwh = self.unit.stored_by(net_mw, self._hours)
        moved_mwh = readings[-1] - readings[0]
        if abs(needed_mwh) > _NOTABLE_SHARE * self.unit.max_mwh and moved_mwh / needed_mwh < _STOOD_STILL_SHARE:
            shown_mw = net_mw * max(moved_mwh / needed_mwh, 0)
            return 0.0 if 0 < shown_mw < self.unit.min_discharge_mw else shown_mw
        return net_mw

    def _as_read(self, before_mwh: float, after_mwh: float, readings: list[float]) -> float:
        """Returns the level after a period: its last reading, and the rest of the period's change on top."""
        for quarter in range(self._quarters, 0, -1):
            reading = readings[quarter]
            if not math.isnan(reading):
                rest_mwh = (after_mwh - before_mwh) * (1 - quarter / self._quarters)
                return min(max(reading + rest_mwh, min(reading, self.unit.min_mwh)), max(reading, self.unit.max_mwh))
        # A meter's small errors add up, and must not carry the level past what the reservoir can hold.
        if self.unit.min_mwh - _METER_DRIFT_MWH < after_mwh < self.unit.min_mwh <= before_mwh:
            return self.unit.min_mwh
        return min(max(after_mwh, 0), max(before_mwh, self.unit.max_mwh))
