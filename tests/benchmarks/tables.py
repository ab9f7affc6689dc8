"""Reading a year of one-minute rows."""

import numpy as np
import pandas as pd

from tests.benchmarks.measure import figure, rvpp, scratch
from tests.support import write_portfolio


def main():
    times = pd.date_range("2025-01-01", periods=365 * 1440, freq="min", tz="UTC").tz_convert("Europe/Madrid")
    kw = np.random.default_rng(0).uniform(0, 40_000, len(times)).round(1)
    for name, form, marks in (("ISO times", None, {}), ("Spanish", "%d/%m/%Y %H:%M", {"sep": ";", "decimal": ","})):
        pd.Series(kw, times, name="Power (kW)").to_csv(
            scratch() / "scada.csv", index_label="time", date_format=form, **marks
        )
        file = write_portfolio(scratch(), wind={"actual": {"source": "file", "path": "scada.csv"}})
        done = rvpp("forecast", file, "--from", "2025-12-30", "--to", "2025-12-30")
        figure(f"a year of one-minute rows, {name}, the whole command", done.seconds, "s", most=10)
        figure("  memory", done.megabytes, "MB", most=1000)
