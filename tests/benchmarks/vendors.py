"""A blend of made-up vendors for a real wind farm: its meter, plus errors that last some hours."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.benchmarks.imbalance import SPAN
from tests.benchmarks.measure import FARMS, figure, rvpp, scratch

ERRORS_MW = {"one": 3, "other": 3, "poor": 9}


def main():
    table, rng = pd.read_csv(FARMS.with_name("farm_meters.csv"))[["time", "farm1_mw"]], np.random.default_rng(0)
    for name, mw in ERRORS_MW.items():
        error = lfilter([0.6], [1, -0.8], rng.normal(0, mw, len(table)))
        table[name] = (table["farm1_mw"] + error).clip(0, 50).round(2)
    table.to_csv(scratch() / "vendors.csv", index=False)
    source = '{{ source = "file", path = "vendors.csv", column = "{}" }}'.format
    vendors = ", ".join(f"{name} = {source(name)}" for name in ERRORS_MW)
    prices = FARMS.with_name("prices.csv")
    (file := scratch() / "vendors.toml").write_text(
        f'prices.day_ahead = {{ source = "file", path = "{prices}", column = "day_ahead_eur_mwh" }}\n'
        f'[[renewables]]\nname = "farm"\nmax_mw = 50\nactual = {source("farm1_mw")}\nforecasts = {{ {vendors} }}\n'
    )
    ranking = rvpp("forecast", file, *SPAN, "--score", "--json").json["vendors"]["farm"]
    errors = {one["name"]: one["mean_absolute_error"] for one in ranking}
    print(
        *(f"{one['name']}: {one['mean_absolute_error']:.2f} MW, weight {one['weight']:.2f}" for one in ranking),
        sep="\n",
    )
    figure("the blend's error, against the best vendor's", errors.pop("blend") / min(errors.values()), most=0.8)
