"""Reservoirs: stored energy, and reserve that can run for `reserve_hours`. The paper has none.

The rows that a battery has too are named `battery_…`, and must stay so. CPLEX takes rows in the order of their names
and breaks ties by that order, so under other names a stored run would replay to another plan of the same profit.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from rvpp.arrays import Array
from rvpp.optimize.plan import StoragePlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.reservoir import ReservoirSpec
from rvpp.optimize.solvers.program import Limit, Program, Term, total, values
from rvpp.optimize.units.low_inflow import floors_mwh, shortfalls_mwh
from rvpp.portfolio.units.reservoir_limits import periods_in

_NOTHING_MW = 1e-6
_NOTHING_MWH = 1e-5
_KEPT_SHARE = 1.01
"""A little more is kept for after midnight than is owed, since tomorrow opens at a reading that was rounded."""


@dataclass(frozen=True)
class StorageRows:
    """Each list runs by period."""

    reservoir: ReservoirSpec
    charge_mw: list[Term] = field(default_factory=list)
    discharge_mw: list[Term] = field(default_factory=list)
    stored_mwh: list[Term] = field(default_factory=list)
    most_up_mw: list[Term] = field(default_factory=list)
    most_down_mw: list[Term] = field(default_factory=list)
    spill_mw: list[Term] = field(default_factory=list)
    is_on: list[Term] = field(default_factory=list)
    starts: list[Term] = field(default_factory=list)
    """With the last, only of a unit that has a minimum output."""

    @property
    def names(self) -> list[str]:
        return [self.reservoir.name]

    def net_mw(self, t: int) -> Term:
        return self.discharge_mw[t] - self.charge_mw[t]

    @property
    def widest_swing_mw(self) -> float:
        return self.reservoir.charge_mw + self.reservoir.discharge_mw

    def running_eur(self, problem: Problem) -> Term:
        """Wear and starts, less what the change of its level is worth."""
        reservoir = self.reservoir
        costs = (reservoir.wear_by_period(problem.periods) * problem.period_hours).tolist()
        wear_eur = total(cost * mw for cost, mw in zip(costs, self.discharge_mw, strict=True))
        stored_eur = reservoir.end_value_eur_mwh * (self.stored_mwh[-1] - reservoir.start_mwh)
        return wear_eur + reservoir.start_cost_eur * total(self.starts) - stored_eur

    def read(self, problem: Problem, up_mw: Array, down_mw: Array) -> StoragePlan:
        """The plan spills as late as it can."""
        reservoir, charge, discharge = self.reservoir, values(self.charge_mw), values(self.discharge_mw)
        net_mw = discharge - charge
        if reservoir.has_a_minimum:
            net_mw = (
                np.where(values(self.is_on) > 0.5, np.maximum(discharge, reservoir.min_discharge_mw), -charge) + 0.0
            )
        spills = reservoir.inflow is not None
        return StoragePlan(
            name=reservoir.name,
            power_mw=net_mw,
            up_mw=up_mw,
            down_mw=down_mw,
            stored_mwh=problem.course_of(reservoir, net_mw, down_mw).stored_mwh if spills else values(self.stored_mwh),
            both_ways=periods_both_ways(reservoir, charge, discharge),
        )


def periods_both_ways(reservoir: ReservoirSpec, charge_mw: Array, discharge_mw: Array) -> list[int]:
    """Where it burns energy, and a row can still be added against that.

    Where a binary forbids it already, what is left is the solver's tolerance, and solving again would never end.
    """
    has_losses = reservoir.charge_efficiency * reservoir.discharge_efficiency < 1
    if not has_losses or reservoir.has_a_minimum:
        return []
    does_both = np.minimum(charge_mw, discharge_mw) > _NOTHING_MW
    return [t for t in np.flatnonzero(does_both).tolist() if t not in reservoir.ways]


def add_storage(program: Program, problem: Problem, reservoir: ReservoirSpec) -> StorageRows:
    storage, name = StorageRows(reservoir), reservoir.name
    add_power(program, problem, storage)
    if reservoir.has_a_minimum:
        add_on_and_off(program, problem, storage)
        add_minimum_times(program, problem, storage)
    add_stored_energy(program, problem, storage)
    add_reserve(program, problem, storage)
    add_windows(program, problem, storage)
    if reservoir.outlasts_the_day:
        add_hours_after_midnight(program, problem, storage)
    program.limit("battery_end", Limit(name, "end_mwh", None, "MWh"), reservoir.end_mwh, storage.stored_mwh[-1])
    if reservoir.max_discharge_mwh is not None:
        discharged_mwh = total(storage.discharge_mw) * problem.period_hours
        daily = Limit(name, "max_discharge_mwh", None, "MWh")
        program.limit("battery_cycles", daily, discharged_mwh, reservoir.max_discharge_mwh)
    return storage


def add_power(program: Program, problem: Problem, storage: StorageRows) -> None:
    """Doing both at once burns energy, which pays at a negative price. Few periods need a binary to forbid it."""
    reservoir = storage.reservoir
    for t, (most_in, most_out) in enumerate(np.transpose(reservoir.power_mw(problem.periods)).tolist()):
        key, way = (reservoir.name, t), reservoir.ways.get(t)
        if (fixed := reservoir.fixed_mw.get(t)) is not None:
            way = "discharge" if fixed >= 0 else "charge"
        charge = program.variable("charge", key, 0, most_in * (way != "discharge"))
        discharge = program.variable("discharge", key, 0, most_out * (way != "charge"))
        if fixed is not None:
            program.at_most("battery_offer", key, charge + discharge, abs(fixed))
            program.limit(
                "battery_offer_met", Limit(reservoir.name, "its offer", t + 1), abs(fixed), charge + discharge
            )
        if way == "either":
            charges = program.binary("charges", key)
            program.at_most("battery_one_way", (*key, 0), charge, most_in * charges)
            program.at_most("battery_one_way", (*key, 1), discharge, most_out * (1 - charges))
        storage.charge_mw.append(charge)
        storage.discharge_mw.append(discharge)


def add_on_and_off(program: Program, problem: Problem, storage: StorageRows) -> None:
    """Dmin × u ≤ d ≤ D × u, and c ≤ C × (1 − u). A start y is at least the rise of u."""
    reservoir, least_mw = storage.reservoir, storage.reservoir.min_discharge_mw
    was_on: Term = float((reservoir.on_hours or 0) > 0)
    counts_starts = reservoir.start_cost_eur or max(reservoir.min_up_hours, reservoir.min_down_hours) > 0
    for t, (most_in, most_out) in enumerate(np.transpose(reservoir.power_mw(problem.periods)).tolist()):
        key, is_open = (reservoir.name, t), t >= problem.first_period
        on = program.binary("on", key) if is_open and most_out >= least_mw else 0.0
        program.at_most("reservoir_minimum", key, least_mw * on, storage.discharge_mw[t])
        program.at_most("reservoir_maximum", key, storage.discharge_mw[t], most_out * on)
        program.at_most("reservoir_pumps", key, storage.charge_mw[t], most_in * (1 - on))
        start = program.variable("start", key, 0, float(is_open and bool(counts_starts)))
        if is_open and counts_starts:
            program.at_most("reservoir_start", key, on - was_on, start)
            was_on = on
        storage.is_on.append(on)
        storage.starts.append(start)


def add_minimum_times(program: Program, problem: Problem, storage: StorageRows) -> None:
    """It is on if it started in the last U periods, and did not start in the last L if it was on before them."""
    reservoir, hours, first = storage.reservoir, problem.period_hours, problem.first_period
    up, down = periods_in(reservoir.min_up_hours, hours), periods_in(reservoir.min_down_hours, hours)
    was_on, owed_until = (reservoir.on_hours or 0) > 0, first + reservoir.owed_periods(reservoir.on_hours, hours)

    def started(t: int, periods: int) -> Term:
        return total(storage.starts[max(t - periods + 1, 0) : t + 1])

    def require(key: str, t: int, left: Term, right: Term) -> None:
        program.limit(f"reservoir_{key}", Limit(reservoir.name, key, t + 1, "h"), left * hours, right * hours)

    for t in (t for t in range(first, problem.periods) if t not in reservoir.excused):
        if t < owed_until and was_on:
            require("min_up_hours", t, 1.0, storage.is_on[t])
        elif up > 1:
            require("min_up_hours", t, started(t, up), storage.is_on[t])
        if t < owed_until and not was_on:
            require("min_down_hours", t, storage.is_on[t], 0.0)
        elif down > 1:
            on_before = storage.is_on[t - down] if t - down >= first else float(was_on)
            require("min_down_hours", t, started(t, down) + on_before, 1.0)


def add_hours_after_midnight(program: Program, problem: Problem, storage: StorageRows) -> None:
    """Keeps the energy for the hours that the last run still owes: e at midnight ≥ `min_mwh` + owed × (Dmin ÷ ηd − a).

    With a `min_up_hours` of 4, a start at 23:00 owes 3 hours. At a minimum of 12 MW without losses, those take 36 MWh.
    """
    reservoir, hours, periods = storage.reservoir, problem.period_hours, problem.periods
    up = periods_in(reservoir.min_up_hours, hours)
    owed_periods = total((t + up - periods) * storage.starts[t] for t in range(max(periods - up + 1, 0), periods))
    if (reservoir.on_hours or 0) > 0:
        owed_until = problem.first_period + reservoir.owed_periods(reservoir.on_hours, hours)
        owed_periods += max(owed_until - periods, 0)
    kept_mwh = _KEPT_SHARE * reservoir.drawn_after_midnight_mw * hours * owed_periods
    least_mwh = float(reservoir.range_mwh(periods)[0][-1])
    program.at_most("reservoir_after_midnight", (reservoir.name,), least_mwh + kept_mwh, storage.stored_mwh[-1])


def runs_dry_after_midnight(problem: Problem, reservoir: ReservoirSpec, plan: StoragePlan) -> bool:
    """Returns whether the plan ends in a run that lacks the energy for the hours that it still owes."""
    if not reservoir.min_up_hours or plan.power_mw[-1] <= 0:
        return False
    on_hours = problem.course_of(reservoir, plan.power_mw).on_hours
    owed_hours = reservoir.owed_periods(on_hours, problem.period_hours) * problem.period_hours
    spare_mwh = max(float(plan.stored_mwh[-1]) - reservoir.min_mwh, 0)
    return owed_hours * reservoir.drawn_after_midnight_mw > spare_mwh + _NOTHING_MWH


def add_stored_energy(program: Program, problem: Problem, storage: StorageRows) -> None:
    """e = e before + (a − s + ηc × c − d ÷ ηd) × Δt."""
    reservoir, before = storage.reservoir, storage.reservoir.start_mwh
    lowest, highest = min(reservoir.min_mwh, before), max(reservoir.max_mwh, before)
    least, most = (mwh.tolist() for mwh in reservoir.range_mwh(problem.periods))
    inflow_mw = reservoir.inflow_mw(problem.periods).tolist()
    for t, (charge, discharge) in enumerate(zip(storage.charge_mw, storage.discharge_mw, strict=True)):
        stored = program.variable("stored", (reservoir.name, t), lowest, highest)
        if reservoir.may_start_outside:
            program.limit("reservoir_back_up", Limit(reservoir.name, "min_mwh", t + 1, "MWh"), least[t], stored)
            program.limit("reservoir_back_down", Limit(reservoir.name, "max_mwh", t + 1, "MWh"), stored, most[t])
        change = (
            reservoir.charge_efficiency * charge - discharge / reservoir.discharge_efficiency
        ) * problem.period_hours
        storage.spill_mw.append(spill := program.variable("spill", (reservoir.name, t), 0, inflow_mw[t]))
        kept = (inflow_mw[t] - spill) * problem.period_hours
        program.equal("battery_energy", (reservoir.name, t), stored, before + change + kept)
        storage.stored_mwh.append(before := stored)


def add_reserve(program: Program, problem: Problem, storage: StorageRows) -> None:
    """Within its power, and with the energy or the room for it at both ends of the period."""
    reservoir, hours = storage.reservoir, storage.reservoir.reserve_hours
    states, (least, most) = [reservoir.start_mwh, *storage.stored_mwh], reservoir.range_mwh(problem.periods)
    # While it may still be outside its limits, it holds no reserve.
    is_back = np.r_[not reservoir.may_start_outside, (least >= reservoir.min_mwh) & (most <= reservoir.max_mwh)]
    for t, (most_in, most_out) in enumerate(np.transpose(reservoir.power_mw(problem.periods)).tolist()):
        key, may_hold = (reservoir.name, t), is_back[t] and t not in reservoir.fixed_mw
        cap = min(reservoir.reserve_cap_mw, most_in + most_out) if may_hold else 0
        up, down = (
            program.variable(name, key, 0, cap if awarded is None else min(cap, awarded[t]))
            for name, awarded in (("battery_up", problem.awarded_up_mw), ("battery_down", problem.awarded_down_mw))
        )
        if not reservoir.has_a_minimum:
            program.at_most("battery_headroom", key, up + storage.net_mw(t), most_out)
            program.at_most("battery_footroom", key, down - storage.net_mw(t), most_in)
        elif cap:  # Only a running unit answers in time.
            on, discharge = storage.is_on[t], storage.discharge_mw[t]
            program.at_most("battery_headroom", key, up + discharge, most_out * on)
            program.at_most("battery_footroom", key, down + reservoir.min_discharge_mw * on, discharge)
        for end, stored in enumerate(states[t : t + 2] if is_back[t] else []):
            called_up = stored - up * hours / reservoir.discharge_efficiency
            called_down = stored + down * hours * reservoir.charge_efficiency
            program.at_most("battery_energy_for_up", (*key, end), reservoir.min_mwh, called_up)
            if reservoir.needs_room_for_down:
                program.at_most("battery_room_for_down", (*key, end), called_down, reservoir.max_mwh)
        storage.most_up_mw.append(up)
        storage.most_down_mw.append(down)


def add_windows(program: Program, problem: Problem, storage: StorageRows) -> None:
    """e + what the window spills − what a low inflow takes from it − up × H ÷ ηd ≥ `min_mwh`."""
    reservoir = storage.reservoir
    if not reservoir.windows:
        return
    lacking_mwh, least_mwh = shortfalls_mwh(problem, reservoir), floors_mwh(problem, reservoir)
    for first, last in reservoir.windows:
        spilled_mwh = total(storage.spill_mw[first : last + 1]) * problem.period_hours
        low_mwh = storage.stored_mwh[last] + spilled_mwh - float(lacking_mwh[first, last])
        for end, up in enumerate(storage.most_up_mw[last : last + 2]):
            called_mwh = low_mwh - up * reservoir.reserve_hours / reservoir.discharge_efficiency
            key = (reservoir.name, first, last, end)
            program.at_most("reservoir_window", key, float(least_mwh[first, last]), called_mwh)


def add_commitment(program: Program, problem: Problem, storage: StorageRows, deterrent_eur_mw: float) -> Term:
    """Returns what it costs to leave the power that was already traded."""
    reservoir, changes = storage.reservoir, []
    for t, committed in enumerate([] if reservoir.committed_mw is None else reservoir.committed_mw.tolist()):
        if math.isnan(committed):
            continue
        less, more = (program.variable(name, (reservoir.name, t)) for name in ("battery_less", "battery_more"))
        program.equal("battery_committed", (reservoir.name, t), storage.net_mw(t) + less - more, committed)
        changes += [less, more]
    is_free = reservoir.change_eur_mwh is not None
    return total(changes) * ((reservoir.change_eur_mwh or 0) * problem.period_hours if is_free else deterrent_eur_mw)
