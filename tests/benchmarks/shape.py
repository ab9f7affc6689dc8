"""How much of Spain's solar output is misplaced within the hour, when its true hourly means are the forecast."""

import io

from tests.benchmarks.forecasts import table
from tests.benchmarks.measure import figure, rvpp, scratch
from tests.benchmarks.weather import WEATHER

PORTFOLIO = """
[forecasting]
history_days = 14

[prices]
day_ahead = { source = "simulated" }

[[renewables]]
name = "pv"
max_mw = 50
forecast = { source = "file", path = "hourly.csv" }
"""


def main():
    true_mw = table(WEATHER / "solar_quarters.csv")["actual_mw"]
    hourly_mw = true_mw.resample("h").mean()
    hourly_mw.to_csv(scratch() / "hourly.csv")
    (scratch() / "pv.toml").write_text(PORTFOLIO)
    forecast = table(io.StringIO(rvpp("forecast", "pv.toml", "--from", "2025-10-01", "--to", "2025-10-21").out))
    shaped_mw = forecast.query("series == 'pv'")["median"]
    true_mw = true_mw.reindex(shaped_mw.index).dropna()
    for name, mw, most in (
        ("as a staircase", hourly_mw.reindex(true_mw.index, method="ffill"), None),
        ("as bid", shaped_mw, 2.5),
    ):
        figure(f"misplaced {name}", 100 * (mw - true_mw).abs().sum() / true_mw.sum(), "%", most=most)
