"""A bid beside a year and a half of limits by quarter-hour, and beside more than rvpp takes."""

import functools
from datetime import datetime, timedelta

from tests.benchmarks.measure import SPAIN_2025, figure, ratio, rvpp, scratch, side_by_side
from tests.benchmarks.portfolios import text_of

DAY, QUARTER = "2025-11-12", timedelta(minutes=15)


def with_limits(count):
    """They end with 2025, so most are long past and some are still to come."""
    starts = (datetime.fromisoformat("2026-01-01T00:00Z") - QUARTER * (row + 1) for row in range(count))
    rows = (
        f"limit,wind,{at:%Y-%m-%d %H:%M}Z,{at + QUARTER:%Y-%m-%d %H:%M}Z,{30 + row % 200 / 10:.1f},REE"
        for row, at in enumerate(starts)
    )
    (scratch() / f"{count}.csv").write_text("\n".join(["kind,unit,from,to,value,note", *rows]))
    (file := scratch() / f"{count}.toml").write_text(f'{text_of(SPAIN_2025)}\n[notices]\npath = "{count}.csv"\n')
    return functools.partial(rvpp, "bid", file, "--day", DAY)


def main():
    ratio("a bid with 50,000 notices against none", *side_by_side(with_limits(0), with_limits(50_000), 5)[:2], most=2)
    figure("refusing 300,000 notices", with_limits(300_000)(fails=True).seconds, "s", most=5)
