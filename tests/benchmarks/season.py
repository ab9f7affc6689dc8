"""Every day of both data sets, at both gates, through the stored pipeline."""

import functools
from collections import Counter
from datetime import date
from unittest import mock

from rvpp.errors import RvppError
from rvpp.market.auctions import Market
from rvpp.market.calendar import days_between
from rvpp.pipeline import run, worker
from rvpp.portfolio.model import load_portfolio
from rvpp.studies.parallel import each
from tests.benchmarks.measure import SPAIN_2015, SPAIN_2025, figure
from tests.support import bid_run


def both_gates(portfolio, day):
    outcomes = []
    for market in Market:
        try:
            # In this process, which saves starting the solver's child 1,200 times.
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
        days, counts = days_between(first, last), Counter()
        for day, outcomes in zip(days, each(functools.partial(both_gates, load_portfolio(file)), days), strict=True):
            for market, kind, cause in outcomes:
                counts[market, kind] += 1
                if cause:
                    print(f"  {day} {market.label} {kind}: {cause}")
        for market in Market:
            name = f"{file.parent.name}, {len(days)} {market.label} bids with {counts[market, 'fallback']} fallbacks"
            figure(name, counts[market, "failure"], "failures", most=0)
