"""What the three intraday auctions change for two real wind farms and a battery, and how long their bids take."""

from datetime import date

from rvpp.portfolio.loading import load_portfolio
from tests.benchmarks.imbalance import BALANCED, MEDIAN, backtest, net_beside_the_median
from tests.benchmarks.measure import BATTERY_INTRADAY, FARMS, FARMS_INTRADAY, figure, rvpp
from tests.support import bid_run

DAY = date(2025, 10, 15)


def money():
    alone, traded = (backtest(file, MEDIAN, BALANCED) for file in (FARMS, FARMS_INTRADAY))
    figure(
        f"what the auctions add to {BALANCED}", traded[BALANCED]["net_eur"] - alone[BALANCED]["net_eur"], "EUR", least=0
    )
    net_beside_the_median(traded[BALANCED], alone[MEDIAN])
    battery = backtest(BATTERY_INTRADAY, MEDIAN)
    figure("a battery, as a share of perfect", 100 * battery[MEDIAN]["net_eur"] / battery["perfect"]["net_eur"], "%")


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
    speed(FARMS_INTRADAY)
    money()
