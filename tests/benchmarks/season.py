"""Every auction on every day of both data sets, through the stored pipeline."""

import functools
from collections import Counter
from datetime import date
from unittest import mock

from rvpp.errors import RvppError
from rvpp.market.calendar import days_between
from rvpp.pipeline import run, worker
from rvpp.portfolio.model import load_portfolio
from rvpp.studies.parallel import each
from tests.benchmarks.measure import SPAIN_2015, SPAIN_2025, figure, scratch
from tests.benchmarks.portfolios import text_of, with_every_auction
from tests.support import bid_run


def whole_day(portfolio, day):
    """A run ends as a failure unless the validator passes its bid."""
    outcomes = []
    for market in portfolio.markets:
        try:
            # In this process, which saves starting the solver's child thousands of times.
            with mock.patch.object(run, "run_in_child", worker.run_here):
                fallback = bid_run(portfolio, day=day, market=market).record.fallback
            outcomes.append((market, "fallback" if fallback else "sound", fallback))
        except RvppError as error:
            outcomes.append((market, "failure", str(error)))
    return outcomes


def main():
    for file, first, last in (
        (SPAIN_2025, date(2025, 6, 15), date(2026, 3, 31)),
        (SPAIN_2015, date(2015, 2, 1), date(2015, 12, 31)),
    ):
        (copy := scratch() / f"{file.parent.name}.toml").write_text(with_every_auction(text_of(file)))
        portfolio, days, counts = load_portfolio(copy), days_between(first, last), Counter()
        for day, outcomes in zip(days, each(functools.partial(whole_day, portfolio), days), strict=True):
            for market, kind, cause in outcomes:
                counts[market, kind] += 1
                if cause:
                    print(f"  {day} {market.label} {kind}: {cause}")
        for market in portfolio.markets:
            name = f"{file.parent.name}, {len(days)} {market.label} bids with {counts[market, 'fallback']} fallbacks"
            figure(name, counts[market, "failure"], "failures", most=0)
