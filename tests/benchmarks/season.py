"""Every auction of every day of `spain-2025` with a battery, live and in order, and then each day's settlement."""

from collections import Counter
from datetime import date, timedelta
from unittest import mock

import pandas as pd

from rvpp import clock
from rvpp.desk.settle import settle_days
from rvpp.errors import RvppError
from rvpp.market.calendar import ONE_DAY, days_between, instant
from rvpp.pipeline import run, worker
from rvpp.portfolio.loading import load_portfolio
from tests.benchmarks.measure import SPAIN_2025, figure, scratch
from tests.benchmarks.portfolios import BATTERY, text_of, with_every_auction
from tests.support import publish

DAYS = days_between(date(2025, 6, 15), date(2026, 3, 31))


def at(moment):
    return mock.patch.object(clock, "now", return_value=moment)


def days_left_out(portfolio):
    with at(instant(DAYS[-1] + 3 * ONE_DAY)):
        reports = settle_days(portfolio, DAYS[0], DAYS[-1])
    return [report for report in reports if not report.outcome.startswith(("settled", "unchanged"))]


def with_stand_in_measurements(text, folder):
    """The data's measurements end on 2025-10-21, and a day without any is rightly not settled.

    Its files also lack autumn's repeated hour, which takes the forecast of the hour before.
    """
    for name in ("wind.csv", "pv1.csv", "pv2.csv", "load.csv"):
        table = pd.read_csv(SPAIN_2025.parent / name, index_col="time", parse_dates=True)
        table = table.reindex(table.index.union([pd.Timestamp("2025-10-26T01:00Z")]))
        table["actual_mw"] = table["actual_mw"].fillna(table.iloc[:, 0].ffill())
        table.to_csv(folder / name, index_label="time")
        text = text.replace(str(SPAIN_2025.parent / name), str(folder / name))
    return text


def main():
    """A run ends as a failure unless the validator passes its bid. Each day opens where the last one ended."""
    (file := scratch() / "season.toml").write_text(with_every_auction(text_of(SPAIN_2025)) + BATTERY)
    portfolio, counts = load_portfolio(file), Counter()
    gates = sorted((portfolio.schedule.start(day, market), day, market) for day in DAYS for market in portfolio.markets)
    for start, day, market in gates:
        try:
            # In this process, which saves starting the solver's child thousands of times.
            with at(start + timedelta(minutes=2)), mock.patch.object(run, "run_in_child", worker.run_here):
                cause = publish(portfolio, day=day, market=market, strict=False).record.fallback
            kind = "fallback" if cause else "sound"
        except RvppError as error:
            kind, cause = "failure", str(error)
        counts[market, kind] += 1
        if cause:
            print(f"  {day} {market.label} {kind}: {cause}", flush=True)
    for market in portfolio.markets:
        name = f"{len(DAYS)} {market.label} bids with {counts[market, 'fallback']} fallbacks"
        figure(name, counts[market, "failure"], "failures", most=0)

    figure("days settled on measurements", len(DAYS) - len(days_left_out(portfolio)), f"of {len(DAYS)}")
    file.write_text(with_stand_in_measurements(file.read_text(), file.parent))
    unsettled = days_left_out(load_portfolio(file))
    for report in unsettled:
        print(f"  {report.day} {report.outcome}")
    figure("days settled, with forecasts as STAND-IN for missing measurements", len(DAYS) - len(unsettled))
    figure("days left out that have prices", sum("day_ahead" not in one.outcome for one in unsettled), most=0)
