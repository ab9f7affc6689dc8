"""What the three intraday auctions change for the two real wind farms, and how long their bids take."""

from datetime import date

from rvpp.portfolio.model import load_portfolio
from tests.benchmarks.imbalance import SPAN
from tests.benchmarks.measure import FARMS, figure, rvpp, scratch
from tests.benchmarks.portfolios import INTRADAY, text_of
from tests.support import bid_run

DAY = date(2025, 10, 15)
STRATEGIES = ("deterministic", "profit:5:0+curve", "scenario")


def money(trading):
    alone, traded = (
        rvpp("backtest", file, *SPAN, "--strategies", ",".join(STRATEGIES), "--json").json["strategies"]
        for file in (FARMS, trading)
    )
    for name in STRATEGIES:
        before, after = alone[name], traded[name]
        print(
            f"{name}: imbalance {before['imbalance_mwh']:,.0f} to {after['imbalance_mwh']:,.0f} MWh, "
            f"regret {before['regret_eur_mwh']:.2f} to {after['regret_eur_mwh']:.2f} EUR/MWh, "
            f"fallbacks {after['fallback_days']}"
        )
    saved = 1 - traded["deterministic"]["imbalance_mwh"] / alone["deterministic"]["imbalance_mwh"]
    figure("imbalance that deterministic saves", 100 * saved, "%", least=5)
    added = traded["scenario"]["regret_eur_mwh"] - alone["scenario"]["regret_eur_mwh"]
    figure("regret that scenario adds", added, "EUR/MWh", most=0)


def speed(trading):
    """With the earlier bids in the store, as on a live day. Otherwise the command would make them first."""
    portfolio = load_portfolio(trading)
    for market in portfolio.markets:
        bid_run(portfolio, day=DAY, market=market)

    def seconds(market):
        return min(rvpp("bid", trading, "--day", DAY, "--market", market).seconds for _ in range(3))

    figure("the morning's bid, best of three", morning_s := seconds("day_ahead"), "s")
    for number in (1, 2, 3):
        figure(f"  auction {number}, as a share of it", seconds(f"intraday_{number}") / morning_s, most=1)


def main():
    (trading := scratch() / "trading.toml").write_text(text_of(FARMS) + INTRADAY)
    speed(trading)
    money(trading)
