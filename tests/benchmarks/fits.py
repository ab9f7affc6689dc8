"""The CPU time and memory of bids whose plants learn, beside the last release with the same plants' generic curves."""

import statistics

import pandas as pd

from rvpp.forecast.physical import curve_share
from rvpp.portfolio.loading import load_portfolio
from tests.benchmarks.measure import figure, ratio, rvpp, scratch
from tests.benchmarks.portfolios import text_of
from tests.benchmarks.release import RELEASE, unpack
from tests.benchmarks.weather import WEATHER

DAY = "2025-10-15"
DISTINCT = 30
"""Beyond so many, plants repeat the others' values, each in a file of its own. That spares only the fitting."""


def write_plants(count):
    """Returns two portfolios of the same made-up farms: one with their weather, and one with their generic curves."""
    (folder := scratch() / str(count)).mkdir()
    head = text_of(WEATHER / "farms.toml").partition("[[renewables]]")[0]
    texts = {"weather": head, "curves": head}
    farms = load_portfolio(WEATHER / "farms.toml").renewables
    for index in range(count):
        farm = farms[index % len(farms)]
        if index < DISTINCT:
            own = pd.read_csv(WEATHER / f"{farm.name}.csv", index_col="time").loc["2024-10":"2025-11"]
            own["actual_mw"] = (own["actual_mw"] * (1 - index / 100)).round(2)
            own["curve_mw"] = (50 * curve_share(farm, {name: own[name].to_numpy() for name in farm.weather})).round(2)
            own.to_csv(folder / f"plant{index}.csv")
        else:  # Blank lines keep any cache from taking two files for one.
            text = (folder / f"plant{index % DISTINCT}.csv").read_text()
            (folder / f"plant{index}.csv").write_text(text + "\n" * index)

        def source(key, column, index=index):
            return f'{key} = {{ source = "file", path = "plant{index}.csv", column = "{column}" }}\n'

        plant = f'[[renewables]]\nname = "plant{index}"\nbidding_unit = "WIND{index % 4}"\nmax_mw = 50\n'
        plant += source("actual", "actual_mw")
        texts["weather"] += plant + "".join(source(f"weather.{name}", name) for name in farm.weather)
        texts["curves"] += plant + source("forecast", "curve_mw")
    for name, text in texts.items():
        (folder / f"{name}.toml").write_text(text)
    return folder / "weather.toml", folder / "curves.toml"


def bid(file, **options):
    done = rvpp("bid", file, "--day", DAY, "--json", store=file.parent, **options)
    assert done.json["fallback"] is None
    return done


def main():
    print("These plants are not Spanish. Times are CPU time.")
    weather, curves = write_plants(3)
    first = bid(weather)
    pairs = [(bid(curves).cpu_seconds, bid(weather).cpu_seconds) for _ in range(3)]
    without_s, with_s = map(statistics.median, zip(*pairs, strict=True))
    ratio("a bid for 3 plants with weather, against one without", without_s, with_s, most=1.3)

    weather, curves = write_plants(300)
    first_of_many, many = bid(weather), bid(weather)
    released = bid(curves, source=unpack(RELEASE))
    ratio("a bid for 300, against the last release without weather", released.cpu_seconds, many.cpu_seconds, most=2)
    figure("  memory", many.megabytes, "MB", most=1200)
    few_s = (first.cpu_seconds - with_s) / 3
    ratio(
        f"one fit among {DISTINCT}, against one among 3",
        few_s,
        (first_of_many.cpu_seconds - many.cpu_seconds) / DISTINCT,
        1.2,
    )
