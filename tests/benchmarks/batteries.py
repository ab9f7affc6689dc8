"""A battery against a published study, against perfect foresight, and against PyPSA."""

import importlib.util
import logging
import sys
import time

from rvpp.optimize.robust.solve import solve
from tests.benchmarks.measure import BATTERY, figure, rvpp
from tests.support import ROOT, SHARED, case

BATTERY_MW, PUBLISHED_EUR_MW = 100, 34_445


def earned_eur(strategy, first, last):
    result = rvpp("backtest", BATTERY, "--from", first, "--to", last, "--strategies", strategy, "--json").json
    print(f"{first} to {last}: {result['days']} days, {len(result['left_out'])} left out")
    return {name: sum(day[name] for day in result["daily_eur"].values()) for name in result["strategies"]}


def with_pypsa(problem):
    """The battery as a store between two links, so that its limits and its end can be stated."""
    import pandas as pd
    import pypsa

    battery, network = problem.batteries[0], pypsa.Network(snapshots=range(problem.periods))
    network.snapshot_weightings = network.snapshot_weightings * problem.period_hours
    network.add("Bus", ["grid", "cells"])
    prices = pd.Series(problem.day_ahead.median)
    network.add("Generator", "market", bus="grid", p_nom=1e4, p_min_pu=-1, marginal_cost=prices)
    lowest = pd.Series(battery.min_mwh, index=network.snapshots, dtype=float)
    lowest.iloc[-1] = max(battery.min_mwh, battery.end_mwh)
    stored = {"e_nom": battery.max_mwh, "e_min_pu": lowest / battery.max_mwh, "e_initial": battery.start_mwh}
    network.add("Store", "stored", bus="cells", **stored)
    inward, outward = battery.charge_efficiency, battery.discharge_efficiency
    network.add("Link", "charge", bus0="grid", bus1="cells", p_nom=battery.charge_mw, efficiency=inward)
    discharge = {"p_nom": battery.discharge_mw / outward, "marginal_cost": battery.wear_eur_mwh * outward}
    network.add("Link", "discharge", bus0="cells", bus1="grid", efficiency=outward, **discharge)
    network.optimize(solver_name="highs", log_to_console=False)
    return -network.objective


def warm(work):
    """The result, and the best seconds of five."""
    seconds = []
    for _ in range(5):
        started, result = time.monotonic(), work()
        seconds.append(time.monotonic() - started)
    return result, min(seconds)


def has_pypsa():
    # `make bench` keeps it apart, since pandas would load its helpers and slow every other figure.
    sys.path.append(str(ROOT / ".local/bench"))
    if not (found := importlib.util.find_spec("pypsa")):
        print("Skipped the comparison with PyPSA, which `make bench` installs.")
    return bool(found)


def beside_pypsa():
    logging.disable(logging.WARNING)
    problem = case("battery-alone")
    ours_eur, ours_s = warm(lambda: solve(problem, "deterministic").objective_eur)
    theirs_eur, theirs_s = warm(lambda: with_pypsa(problem))
    logging.disable(logging.NOTSET)
    figure(f"battery-alone, {ours_eur:.2f} EUR, apart from PyPSA's", abs(ours_eur - theirs_eur), "EUR", most=0.01)
    figure(f"  {ours_s:.3f} s, as a share of its {theirs_s:.3f} s", ours_s / theirs_s, most=0.2)


def main():
    perfect_eur = earned_eur("perfect", "2024-01-01", "2024-12-31")["perfect"]
    figure("perfect", perfect_eur / BATTERY_MW, "EUR/MW", least=PUBLISHED_EUR_MW)
    # The study empties its battery by midnight. Here `end_mwh` is a floor, so it may end full at a negative price.
    figure("  above the published figure", 100 * (perfect_eur / BATTERY_MW / PUBLISHED_EUR_MW - 1), "%", most=0.1)
    totals = earned_eur("deterministic", "2025-07-01", "2026-03-31")
    figure("deterministic, as a share of perfect", 100 * totals["deterministic"] / totals["perfect"], "%", least=93)
    full = rvpp("solve", SHARED / "cases/battery-full.json", "--gap", 0.0001, "--json")
    figure(f"battery-full, {full.json['status']} on {full.json['solver']}", full.seconds, "s", most=10)
    figure("  memory", full.megabytes, "MB", most=1000)
    if has_pypsa():
        beside_pypsa()
