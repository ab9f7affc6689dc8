"""How fast a store grows: a week of a simulated portfolio of three units, scaled to a year."""

from datetime import date
from pathlib import Path

from rvpp.desk.prune import prune
from rvpp.market.auctions import Market
from rvpp.market.calendar import days_between
from rvpp.portfolio.loading import load_portfolio
from rvpp.studies.baselines import settle_with_baselines
from scripts.demo_days import bid
from tests.benchmarks.measure import figure, scratch
from tests.benchmarks.portfolios import write_fleet

WEEK = days_between(date(2025, 10, 13), date(2025, 10, 19))


def report(what, folder):
    sizes = [file.stat().st_size for file in Path(folder).rglob("*") if file.is_file()]
    years = len(WEEK) / 365
    figure(f"{what}, in {len(sizes) / years:,.0f} files", sum(sizes) / 1e6 / years, "MB a year")


def main():
    write_fleet(scratch(), 3)
    two_gates, every_gate, backfilled = map(load_portfolio, sorted(scratch().glob("*.toml")))
    for what, portfolio, markets, mode in (
        ("day-ahead and reserve", two_gates, (Market.DAY_AHEAD, Market.RESERVE), "live"),
        ("every auction", every_gate, every_gate.markets, "live"),
        ("every auction, backfilled", backfilled, backfilled.markets, "backfill"),
    ):
        for day in WEEK:
            for market in markets:
                bid(portfolio, day, market, mode)
        settle_with_baselines(portfolio, WEEK[0], WEEK[-1])
        report(what, portfolio.address("store"))
    prune(backfilled, 0, dry_run=False)
    report("  and pruned", backfilled.address("store"))
    report("the outbox of every auction", every_gate.address("outbox"))
