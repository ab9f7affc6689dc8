"""Reservoirs against perfect foresight, against PyPSA, and beside a battery."""

import json
import logging
import math
import os
import statistics
import warnings

import numpy as np
import pandas as pd

from rvpp import shipped
from rvpp.optimize.robust.solve import solve
from tests.benchmarks.batteries import has_pypsa, warm
from tests.benchmarks.measure import BATTERY, cold, figure, ratio, rvpp, scratch, side_by_side
from tests.benchmarks.release import RELEASE, unpack
from tests.support import SHARED, case, toml

FIRST, LAST = "2025-07-01", "2026-03-31"
SEASONS = {"summer": ("07", "08", "09"), "autumn": ("10", "11", "12"), "winter": ("01", "02", "03")}
WITHOUT_A_BUDGET = ("hydro", "pumped", "csp", "biomass", "negative-prices", "wind-grid-limit")
TURBINE_MW, INFLOW_MW, WEAR_EUR_MWH = 50, 15, 3
DAM = f"""
[[reservoirs]]
name = "dam"
discharge_mw = {TURBINE_MW}
min_discharge_mw = 12
discharge_efficiency = 1
max_mwh = 600
start_mwh = 300
wear_eur_mwh = {WEAR_EUR_MWH}
start_cost_eur = 100
inflow = {{ source = "file", path = "river.csv", column = "forecast_mw" }}
inflow_actual = {{ source = "file", path = "river.csv", column = "actual_mw" }}
"""


def write_river():
    """A made-up river, since the data has none. Its forecast is off by about a tenth, for a day at a time."""
    times, rng = pd.date_range("2025-03-01", "2026-04-03", freq="h", tz="UTC"), np.random.default_rng(0)
    days = np.arange(len(times)) / 24
    forecast = INFLOW_MW * (1 + 0.3 * np.sin(days / 5))
    error = np.interp(days, np.arange(400), rng.normal(0, 0.1, 400))
    river = pd.DataFrame({"time": times, "forecast_mw": forecast, "actual_mw": forecast * (1 + error)})
    river.round({"forecast_mw": 2, "actual_mw": 2}).to_csv(scratch() / "river.csv", index=False)


def value_of_water_eur_mwh():
    """By the manual's recipe, from the year before the first day."""
    prices = pd.read_csv(BATTERY.with_name("prices.csv"), index_col="time", parse_dates=True).iloc[:, 0]
    hourly = prices["2024-07-01":"2025-06-29"].resample("h").mean()
    return round(hourly.quantile(1 - INFLOW_MW / TURBINE_MW) - WEAR_EUR_MWH)


def beside_perfect(name, keys):
    market = BATTERY.read_text().partition("[[batteries]]")[0].replace('path = "', f'path = "{BATTERY.parent}/')
    (scratch() / "dam.toml").write_text(market + DAM + keys)
    found = rvpp("backtest", "dam.toml", "--from", FIRST, "--to", LAST, "--strategies", "deterministic", "--json").json
    daily = pd.DataFrame(found["daily_eur"]).T
    spans = {name: daily} | {f"  {key}": daily[daily.index.str[5:7].isin(months)] for key, months in SEASONS.items()}
    for label, days in spans.items():
        share = 100 * days["deterministic"].sum() / days["perfect"].sum()
        figure(f"{label}, {len(days)} days, perfect earns {days['perfect'].sum():,.0f} EUR", share, "%", least=92)


def with_pypsa(problem):
    """A store with a free generator for the inflow. The sizes and costs of links are on their input side."""
    import pypsa

    unit, hours, network = problem.reservoirs[0], problem.period_hours, pypsa.Network(snapshots=range(problem.periods))
    network.snapshot_weightings = network.snapshot_weightings * hours
    network.add("Bus", ["grid", "lake"])
    export_mw, prices = problem.max_export_mw or 1e4, pd.Series(problem.day_ahead.median)
    network.add("Generator", "market", bus="grid", p_nom=1e4, p_min_pu=-export_mw / 1e4, marginal_cost=prices)
    network.add("Generator", "inflow", bus="lake", p_nom=1, p_max_pu=pd.Series(unit.inflow_mw(problem.periods)))
    for plant in problem.renewables:
        available = {"p_nom": 1, "p_max_pu": pd.Series(plant.median), "marginal_cost": plant.cost_eur_mwh}
        network.add("Generator", plant.name, bus="grid", **available)

    lowest, kept = pd.Series(float(unit.min_mwh), network.snapshots), pd.Series(0.0, network.snapshots)
    lowest.iloc[-1], kept.iloc[-1] = max(unit.min_mwh, unit.end_mwh), -unit.end_value_eur_mwh / hours
    level = {"e_nom": unit.max_mwh, "e_min_pu": lowest / unit.max_mwh, "e_initial": unit.start_mwh}
    network.add("Store", "level", bus="lake", marginal_cost_storage=kept, **level)
    network.add("Link", "pump", bus0="grid", bus1="lake", p_nom=unit.charge_mw, efficiency=unit.charge_efficiency)
    outward, before = unit.discharge_efficiency, (-100 if unit.on_hours is None else unit.on_hours) / hours
    turbine = {"p_nom": unit.discharge_mw / outward, "marginal_cost": unit.wear_eur_mwh * outward}
    runs = {
        "committable": unit.has_a_minimum,
        "p_min_pu": unit.min_discharge_mw / unit.discharge_mw,
        "start_up_cost": unit.start_cost_eur,
        "min_up_time": math.ceil(unit.min_up_hours / hours),
        "min_down_time": math.ceil(unit.min_down_hours / hours),
        "up_time_before": max(int(before), 0),
        "down_time_before": max(-int(before), 0),
    }
    network.add("Link", "turbine", bus0="lake", bus1="grid", efficiency=outward, **turbine, **runs)

    def never_both(network, _):
        if unit.charge_mw and unit.has_a_minimum:
            pumping, is_on = network.model["Link-p"].sel(name="pump"), network.model["Link-status"].sel(name="turbine")
            network.model.add_constraints(pumping + unit.charge_mw * is_on <= unit.charge_mw, name="never_both")

    network.optimize(solver_name="highs", extra_functionality=never_both, log_to_console=False, mip_rel_gap=1e-7)
    return -network.objective - unit.end_value_eur_mwh * unit.start_mwh


def beside_pypsa():
    logging.disable(logging.WARNING)
    problems = [case(f"reservoir-{name}") for name in WITHOUT_A_BUDGET]
    ours_eur, ours_s = warm(lambda: [solve(problem, "deterministic").objective_eur for problem in problems])
    with warnings.catch_warnings(action="ignore"):  # They are about PyPSA's next version.
        theirs_eur, theirs_s = warm(lambda: [with_pypsa(problem) for problem in problems])
    logging.disable(logging.NOTSET)
    figure("six cases, the furthest from PyPSA's", np.abs(np.subtract(ours_eur, theirs_eur)).max(), "EUR", most=0.05)
    ratio("  time", theirs_s, ours_s, most=1 / 3)


def beside_a_battery():
    """`battery-full`, with a hydro plant in place of its battery."""
    full = SHARED / "cases/battery-full.json"
    problem = json.loads(full.read_text())
    periods = len(problem["day_ahead"]["median"])
    dam = {"name": "dam", "discharge_mw": TURBINE_MW, "min_discharge_mw": 12, "discharge_efficiency": 1}
    dam |= {"max_mwh": 600, "start_mwh": 300, "end_mwh": 300, "wear_eur_mwh": WEAR_EUR_MWH, "start_cost_eur": 100}
    dam |= {"inflow": {"low": [12] * periods, "median": [INFLOW_MW] * periods, "budget": 3}, "max_reserve_mw": 15}
    (scratch() / "dam.json").write_text(json.dumps(problem | {"batteries": [], "reservoirs": [dam]}))

    def proof(path, **options):
        return lambda: rvpp("solve", path, "--gap", 0.0001, "--json", **options)

    battery_s, dam_s, (_, last) = side_by_side(proof(full), proof("dam.json"), turns=3)
    ratio(f"with a reservoir, {last.json['status']}", battery_s, dam_s, most=3)
    figure("  memory", last.megabytes, "MB", most=1000)
    release = unpack(RELEASE)
    for path in sorted(full.parent.glob("battery-*.json")):
        ratio(f"{path.stem} beside the release", *side_by_side(proof(path, source=release), proof(path), 5)[:2], most=1)


def write_ten_reservoirs(name, **more):
    """Ten with minimum times, and three batteries, on simulated data."""
    simulated = {"source": "simulated"}
    reservoirs = [
        {"name": f"r{i}", "bidding_unit": f"H{i}", "discharge_mw": 30 + 3 * i, "min_discharge_mw": 8 + i}
        | {"min_mwh": 30, "max_mwh": 300 + 20 * i, "start_mwh": 200, "end_mwh": 150, "inflow": simulated}
        | {"start_cost_eur": 100 + 20 * i, "min_up_hours": 2 + i % 3, "min_down_hours": 1 + i % 2}
        | {"end_value_eur_mwh": 50 + 3 * i}
        for i in range(10)
    ]
    batteries = [
        {"name": f"b{i}", "bidding_unit": f"BV{i}", "purchase_unit": f"BC{i}", "wear_eur_mwh": 8 + i}
        | {"charge_mw": 10 + i, "discharge_mw": 10 + i, "max_mwh": 25 + 3 * i}
        for i in range(3)
    ]
    settings = {
        "budgets": {"day_ahead": 3},
        "forecasting": {"history_days": 20},
        "prices": dict.fromkeys(("day_ahead", "reserve_up", "reserve_down"), simulated),
        "reservoirs": reservoirs,
        "batteries": batteries,
    }
    (scratch() / name).write_text("\n".join(f"{key} = {toml(value)}" for key, value in (settings | more).items()))


def cpu_of_a_bid(file):
    """Returns the CPU seconds of the command with its solver, and its JSON."""
    before = os.times()
    bid = cold("bid", file, "--day", "2026-06-10", "--fallback", "--json", now="2026-06-09T10:40+02:00").json
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system, bid


def behind_one_line(turns=3):
    write_ten_reservoirs("free.toml")
    write_ten_reservoirs("line.toml", grid={"max_export_mw": 250})
    (scratch() / "example.toml").write_text(shipped.EXAMPLE.read_text())
    bids = [[cpu_of_a_bid(f"{name}.toml") for name in ("line", "free", "example")] for _ in range(turns)]
    line_s, free_s, example_s = (statistics.median(cpu_s for cpu_s, _ in same) for same in zip(*bids, strict=True))
    ratio("ten reservoirs behind one line, CPU beside the same without it", free_s, line_s, most=10)
    ratio("  beside the example portfolio", example_s, line_s, most=10)
    _, bid = bids[-1][0]
    figure("  gap", 100 * bid["gap"], "%", most=1)
    figure("  fallbacks", int(bool(bid["fallback"])), most=0)


def main():
    write_river()
    beside_perfect("each day ends at its start", "end_mwh = 300")
    value_eur_mwh = value_of_water_eur_mwh()
    beside_perfect(f"water is worth {value_eur_mwh} EUR/MWh", f"end_mwh = 60\nend_value_eur_mwh = {value_eur_mwh}")
    beside_a_battery()
    behind_one_line()
    if has_pypsa():
        beside_pypsa()
