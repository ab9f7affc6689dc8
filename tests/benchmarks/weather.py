"""Forecasts that are learned from the weather, beside the same plants on their generic curves."""

import io
import re

import numpy as np
import pandas as pd

from rvpp.forecast.physical import curve_share
from rvpp.portfolio.loading import load_portfolio
from tests.benchmarks.forecasts import table
from tests.benchmarks.measure import FARMS, figure, rvpp, scratch
from tests.benchmarks.portfolios import text_of
from tests.support import SHARED

WEATHER = SHARED / "data/weather"
LEVELS = np.array([0.1, 0.5, 0.9])
IMBALANCE = "".join(
    f'imbalance_{way} = {{ source = "file", path = "{FARMS.with_name("imbalance.csv")}", column = "{way}_eur_mwh" }}\n'
    for way in ("surplus", "shortfall")
)


def on_generic_curves(file):
    """Returns the portfolio's text, with each plant's physical curve as its forecast in place of its weather."""
    text = re.sub(r"(?m)^weather\..*\n", "", text_of(file))
    for plant in load_portfolio(file).renewables:
        own = pd.read_csv(WEATHER / f"{plant.name}.csv", index_col="time")
        share = curve_share(plant, {name: own[name].to_numpy() for name in plant.weather})
        pd.Series(share * plant.max_mw, own.index, name="mw").round(3).to_csv(curve := scratch() / f"{plant.name}.csv")
        name = f'name = "{plant.name}"\n'
        text = text.replace(name, f'{name}forecast = {{ source = "file", path = "{curve}" }}\n')
    return text


def pinball_and_tails(file, most):
    done = rvpp("forecast", file, "--from", "2025-09-01", "--to", "2025-10-25", "--quantiles", "0.1,0.5,0.9")
    forecast = table(io.StringIO(done.out))
    pieces = []
    for plant in load_portfolio(file).renewables:
        hourly = forecast[forecast["series"] == plant.name].filter(like="q0.").resample("h").mean()
        pieces.append(hourly.join(table(WEATHER / f"{plant.name}.csv")["actual_mw"]).dropna() / plant.max_mw)
    hours = pd.concat(pieces)
    misses = hours[["actual_mw"]].to_numpy() - hours.filter(like="q0.").to_numpy()
    figure("  pinball loss", 100 * np.maximum(LEVELS * misses, (LEVELS - 1) * misses).mean(), "% of size", most=most)
    misses = misses[hours["q0.9"] > 0]
    for side, is_crossed in (("below P10", misses[:, 0] < 0), ("above P90", misses[:, 2] > 0)):
        figure(
            f"  {side}, by day" if len(misses) < 0.9 * len(hours) else f"  {side}",
            100 * is_crossed.mean(),
            "%",
            least=7,
            most=13,
        )


def regret_eur_mwh(name, text):
    (file := scratch() / f"{name}.toml").write_text(text.replace("[prices]\n", f"[prices]\n{IMBALANCE}"))
    span = ("--from", "2025-09-01", "--to", "2025-10-20")
    result = rvpp("backtest", file, *span, "--strategies", "deterministic,deterministic+balanced", "--json").json
    return {name: own["regret_eur_mwh"] for name, own in result["strategies"].items() if name != "perfect"}


def main():
    print("These plants are not Spanish, and their weather is fresher than a gate's.")
    for name, most in (("farms", 3.5), ("pvs", 1.17)):
        print(f"{name}:")
        pinball_and_tails(WEATHER / f"{name}.toml", most)
    for name in ("farms", "pvs"):
        file = WEATHER / f"{name}.toml"
        learned, generic = regret_eur_mwh(name, text_of(file)), regret_eur_mwh("generic", on_generic_curves(file))
        for strategy, eur_mwh in learned.items():
            figure(f"{name}, regret of {strategy}", eur_mwh, "EUR/MWh", most=round(generic[strategy], 2))
