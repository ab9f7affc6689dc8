"""Batteries: stored energy, and reserve that can run for `reserve_hours`. The paper has none."""

import math
from dataclasses import dataclass, field

import numpy as np

from rvpp.optimize.plan import StoragePlan
from rvpp.optimize.problem import Battery, Problem
from rvpp.optimize.solvers.program import Limit, Program, Term, total, values

_NOTHING_MW = 1e-6


@dataclass(frozen=True)
class Storage:
    """Each list runs by period."""

    battery: Battery
    charge_mw: list[Term] = field(default_factory=list)
    discharge_mw: list[Term] = field(default_factory=list)
    stored_mwh: list[Term] = field(default_factory=list)
    most_up_mw: list[Term] = field(default_factory=list)
    most_down_mw: list[Term] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [self.battery.name]

    def net_mw(self, t: int) -> Term:
        return self.discharge_mw[t] - self.charge_mw[t]

    @property
    def widest_swing_mw(self) -> float:
        return self.battery.charge_mw + self.battery.discharge_mw

    def running_eur(self, problem: Problem) -> Term:
        costs = (self.battery.wear_by_period(problem.periods) * problem.period_hours).tolist()
        return total(cost * mw for cost, mw in zip(costs, self.discharge_mw, strict=True))

    def read(self) -> StoragePlan:
        """With all the reserve that it could hold. Without losses, doing both at once equals their difference."""
        battery, charge, discharge = self.battery, values(self.charge_mw), values(self.discharge_mw)
        has_losses = battery.charge_efficiency * battery.discharge_efficiency < 1
        return StoragePlan(
            name=battery.name,
            power_mw=discharge - charge,
            up_mw=values(self.most_up_mw),
            down_mw=values(self.most_down_mw),
            stored_mwh=values(self.stored_mwh),
            both_ways=np.flatnonzero((np.minimum(charge, discharge) > _NOTHING_MW) & has_losses).tolist(),
        )


def add_storage(program: Program, problem: Problem, battery: Battery) -> Storage:
    storage, name = Storage(battery), battery.name
    add_power(program, problem, storage)
    add_stored_energy(program, problem, storage)
    add_battery_reserve(program, problem, storage)
    program.limit("battery_end", Limit(name, "end_mwh", None, "MWh"), battery.end_mwh, storage.stored_mwh[-1])
    if battery.max_discharge_mwh is not None:
        discharged_mwh = total(storage.discharge_mw) * problem.period_hours
        daily = Limit(name, "max_discharge_mwh", None, "MWh")
        program.limit("battery_cycles", daily, discharged_mwh, battery.max_discharge_mwh)
    return storage


def add_power(program: Program, problem: Problem, storage: Storage) -> None:
    """Doing both at once burns energy, which pays at a negative price. Few periods need a binary to forbid it."""
    battery = storage.battery
    for t, (most_in, most_out) in enumerate(np.transpose(battery.power_mw(problem.periods)).tolist()):
        key, way = (battery.name, t), battery.ways.get(t)
        if (fixed := battery.fixed_mw.get(t)) is not None:
            way = "discharge" if fixed >= 0 else "charge"
        charge = program.variable("charge", key, 0, most_in * (way != "discharge"))
        discharge = program.variable("discharge", key, 0, most_out * (way != "charge"))
        if fixed is not None:
            program.at_most("battery_offer", key, charge + discharge, abs(fixed))
            program.limit("battery_offer_met", Limit(battery.name, "its offer", t + 1), abs(fixed), charge + discharge)
        if way == "either":
            charges = program.binary("charges", key)
            program.at_most("battery_one_way", (*key, 0), charge, most_in * charges)
            program.at_most("battery_one_way", (*key, 1), discharge, most_out * (1 - charges))
        storage.charge_mw.append(charge)
        storage.discharge_mw.append(discharge)


def add_stored_energy(program: Program, problem: Problem, storage: Storage) -> None:
    """e = e before + (ηc × c − d ÷ ηd) × Δt."""
    battery, before = storage.battery, storage.battery.start_mwh
    lowest, highest = min(battery.min_mwh, before), max(battery.max_mwh, before)
    least, most = (mwh.tolist() for mwh in battery.range_mwh(problem.periods))
    for t, (charge, discharge) in enumerate(zip(storage.charge_mw, storage.discharge_mw, strict=True)):
        stored = program.variable("stored", (battery.name, t), lowest, highest)
        if battery.may_start_outside:
            program.limit("battery_back_up", Limit(battery.name, "min_mwh", t + 1, "MWh"), least[t], stored)
            program.limit("battery_back_down", Limit(battery.name, "max_mwh", t + 1, "MWh"), stored, most[t])
        change = (battery.charge_efficiency * charge - discharge / battery.discharge_efficiency) * problem.period_hours
        program.equal("battery_energy", (battery.name, t), stored, before + change)
        storage.stored_mwh.append(before := stored)


def add_battery_reserve(program: Program, problem: Problem, storage: Storage) -> None:
    """Within its power, and with the energy or the room for it at both ends of the period."""
    battery, hours = storage.battery, storage.battery.reserve_hours
    states, (least, most) = [battery.start_mwh, *storage.stored_mwh], battery.range_mwh(problem.periods)
    # While it may still be outside its limits, it holds no reserve.
    is_back = np.r_[not battery.may_start_outside, (least >= battery.min_mwh) & (most <= battery.max_mwh)]
    for t, (most_in, most_out) in enumerate(np.transpose(battery.power_mw(problem.periods)).tolist()):
        key, may_hold = (battery.name, t), is_back[t] and t not in battery.fixed_mw
        cap = min(battery.reserve_cap_mw, most_in + most_out) if may_hold else 0
        up, down = (
            program.variable(name, key, 0, cap if awarded is None else min(cap, awarded[t]))
            for name, awarded in (("battery_up", problem.awarded_up_mw), ("battery_down", problem.awarded_down_mw))
        )
        program.at_most("battery_headroom", key, up + storage.net_mw(t), most_out)
        program.at_most("battery_footroom", key, down - storage.net_mw(t), most_in)
        for end, stored in enumerate(states[t : t + 2] if is_back[t] else []):
            called_up = stored - up * hours / battery.discharge_efficiency
            called_down = stored + down * hours * battery.charge_efficiency
            program.at_most("battery_energy_for_up", (*key, end), battery.min_mwh, called_up)
            program.at_most("battery_room_for_down", (*key, end), called_down, battery.max_mwh)
        storage.most_up_mw.append(up)
        storage.most_down_mw.append(down)


def add_commitment(program: Program, problem: Problem, storage: Storage, deterrent_eur_mw: float) -> Term:
    """Returns what it costs to leave the power that was already traded."""
    battery, changes = storage.battery, []
    for t, committed in enumerate([] if battery.committed_mw is None else battery.committed_mw.tolist()):
        if math.isnan(committed):
            continue
        less, more = (program.variable(name, (battery.name, t)) for name in ("battery_less", "battery_more"))
        program.equal("battery_committed", (battery.name, t), storage.net_mw(t) + less - more, committed)
        changes += [less, more]
    is_free = battery.change_eur_mwh is not None
    return total(changes) * ((battery.change_eur_mwh or 0) * problem.period_hours if is_free else deterrent_eur_mw)
