"""Accuracy, calibration and speed of `rvpp forecast`, judged against the data files read afresh."""

import io

import pandas as pd

from tests.benchmarks.measure import SPAIN_2025, figure, rvpp


def table(source):
    frame = pd.read_csv(source)
    return frame.set_index(pd.to_datetime(frame.pop("time"), utc=True))


def forecast(first, last):
    done = rvpp("forecast", SPAIN_2025, "--from", first, "--to", last)
    return dict(list(table(io.StringIO(done.out)).groupby("series"))), done.seconds


def tails(name, band, actual, points):
    known = band.join(actual.rename("actual")).dropna()
    for side, crossed in (
        ("below low", known["actual"] < known["low"]),
        ("above high", known["actual"] > known["high"]),
    ):
        figure(f"{name} {side}", 100 * crossed.mean(), "%", least=10 - points, most=10 + points)


def main():
    data = SPAIN_2025.parent
    price = table(data / "prices.csv")["day_ahead_eur_mwh"]
    winter, _ = forecast("2025-10-22", "2026-03-31")
    hourly, median = price.resample("h").mean(), winter["day_ahead"]["median"].resample("h").mean()
    errors = pd.DataFrame({"ours": median - hourly, "naive": hourly.shift(24) - hourly}).dropna().abs().mean()
    figure("hourly price error, 2025-10-22 to 2026-03-31", errors["ours"], "EUR/MWh")
    figure(f"  against same hour yesterday ({errors['naive']:.2f})", errors["ours"] / errors["naive"], most=0.55)
    tails("  price", winter["day_ahead"], price, 2)

    summer, seconds = forecast("2025-06-24", "2025-10-21")
    print("2025-07-01 to 2025-10-21:")
    summer = {name: band.loc["2025-06-30T22:00Z":] for name, band in summer.items()}
    tails("  price", summer["day_ahead"], price, 2)
    for series, file in (("wind", "wind"), ("pv1", "pv1"), ("load/base", "load")):
        measured = table(data / f"{file}.csv")
        hourly = summer[series][["low", "high"]].resample("h").mean()  # The measurements have no shape within the hour.
        daytime = measured["forecast_mw"] > 0.5 if file == "pv1" else slice(None)
        tails(f"  {series}", hourly, measured["actual_mw"][daytime], 3)
    figure("120 days", seconds, "s", most=45)
    figure("one day", forecast("2026-02-14", "2026-02-14")[1], "s", most=3)
