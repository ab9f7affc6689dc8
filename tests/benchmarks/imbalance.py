"""Regret at Spain's real imbalance prices. The method was fixed on the first half, so the second stands apart."""

import numpy as np
import pandas as pd

from rvpp.studies.statistics import resampled_days
from tests.benchmarks.measure import FARMS, IMBALANCE, figure, rvpp

SPAN, SECOND_HALF = ("--from", "2025-07-01", "--to", "2025-10-20"), "2025-08-26"
LEANING = ("profit:5:0+curve", "scenario")


def regrets(file, timed=()):
    for strategy in timed:
        figure(
            f"backtest of {strategy}", rvpp("backtest", file, *SPAN, "--strategies", strategy).seconds, "s", most=120
        )
    strategies = ",".join(["profit", "deterministic", "profit+curve", *LEANING])
    result = rvpp("backtest", file, *SPAN, "--strategies", strategies, "--json").json
    daily, mwh = pd.DataFrame(result["daily_eur"]).T, pd.Series(result["daily_produced_mwh"])
    regret, later = daily.rsub(daily["perfect"], axis=0), daily.index >= SECOND_HALF
    print(f"{result['portfolio']}, {result['days']} days:")
    for name, one in result["strategies"].items():
        halves = ", ".join(f"{regret[name][half].sum() / mwh[half].sum():.2f}" for half in (~later, later))
        tail = f"worst day {one['worst_day_eur']:,.0f}, worst tenth {one['worst_10_percent_eur']:,.0f}"
        print(
            f"  {name}: {one['regret_eur_mwh']:.2f} EUR/MWh ({halves}), {tail}, top regret {regret[name].max():,.0f}, "
            f"imbalance {one['imbalance_mwh']:,.0f} MWh, fallbacks {one['fallback_days']}"
        )
    return result, regret


def main():
    result, _ = regrets(FARMS, timed=LEANING)
    for name in LEANING:
        figure(f"regret of {name}", result["strategies"][name]["regret_eur_mwh"], "EUR/MWh", most=2.9)
    _, regret = regrets(IMBALANCE)
    picks = resampled_days(len(regret))
    for name in LEANING:
        ours, plain = (regret[key].to_numpy() for key in (name, "deterministic"))
        low, high = np.quantile(ours[picks].sum(axis=1) / plain[picks].sum(axis=1), [0.025, 0.975])
        figure(
            f"regret of {name} against deterministic (95%: {low:.2f} to {high:.2f})", ours.sum() / plain.sum(), most=0.7
        )
