"""Days worked out in full. Wind costs 10 EUR/MWh and PV 5; the demand's `midday` profile costs 50 a day."""

from datetime import date

import numpy as np
import pytest

from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import Bid, EnergyStep, ReserveStep, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from tests.account.days import measured, settled
from tests.support import DAY, close, portfolio


def bid(periods, reserve=(), day=DAY):
    """In each period: wind sells 20 MW at 10, PV 10 MW at 5, and the load buys 15 MW up to 100."""
    offers = (("WIND01", "sell", 10, 20), ("SOLAR01", "sell", 5, 10), ("LOAD01", "buy", 100, 15))
    energy = [
        EnergyStep(unit=u, side=side, period=t + 1, step=1, price_eur_mwh=p, mw=mw)
        for u, side, p, mw in offers
        for t in range(periods)
    ]
    ones = 1.0 * (np.arange(DeliveryDay(day).periods) < periods)
    load = UnitSchedule(
        name="load", bidding_unit="LOAD01", profile="midday", power_mw=15 * ones, up_mw=ones, down_mw=ones
    )
    steps = [ReserveStep(direction=d, period=t, step=1, price_eur_mw=p, mw=mw) for d, t, p, mw in reserve]
    return Bid(day=day, market=Market.DAY_AHEAD, energy=energy, reserve=steps, schedule=[load])


def actuals(price, wind, pv, load, day=DAY, **prices):
    return measured({"day_ahead": price, **prices}, {"wind": wind, "pv": pv, "load/midday": load}, day)


def begins(found, expected):
    """The rest of the day is idle."""
    close(found, np.r_[expected, np.zeros(len(found) - len(expected))])


QUARTERS = date(2025, 10, 15)
# Short by 4; over by 5; a price under wind's cost; a negative price; a price over the load's bid.
FIVE_HOURS = actuals([50, 50, 7, -10, 200], wind=[17, 25, 20, 20, 20], pv=[10] * 5, load=[16, 15, 15, 15, 15])
MEDIAN = np.array([40, 40, 10, -5, 40])


def test_penalty(tmp_path):
    result = settled(portfolio(tmp_path), [bid(5)], FIVE_HOURS, "penalty", MEDIAN)
    units = result.ledger.by_unit(["wind", "pv", "load"])
    begins(units["wind"].eur(FIRST), [1000, 1000, 0, 0, 4000])
    begins(units["pv"].eur(FIRST), [500, 500, 70, 0, 2000])
    begins(units["load"].eur(FIRST), [-750, -750, -105, 150, 0])
    begins(result.delivered_mw(["wind"])["wind"], [17, 20, 0, 0, 20])
    begins(result.ledger.mwh("imbalance"), [-4, 0, 0, 0, -15])
    begins(result.ledger.eur("imbalance"), [-4 * 120, 0, 0, 0, -15 * 200])
    running = 10 * 57 + 5 * 40 + 50
    assert (result.money.net_eur, result.money.penalty_eur) == pytest.approx((7615 - running - 3480, 3480))


def test_dual_with_stand_in_prices(tmp_path):
    result = settled(portfolio(tmp_path), [bid(5)], FIVE_HOURS, "dual", MEDIAN)
    # Hour 2's surplus earns 50 - 15 - 10 = 25, more than wind costs, so it is not curtailed.
    begins(result.ledger.mwh("imbalance"), [-4, 5, 0, 0, -15])
    begins(result.ledger.eur("imbalance"), [-4 * 75, 5 * 25, 0, 0, -15 * 270])


@pytest.mark.parametrize(("surplus", "shortfall"), [(-20, 8), (90, 400)])
def test_dispatch_does_not_see_real_imbalance_prices(tmp_path, surplus, shortfall):
    prices = {"imbalance_surplus": [surplus] * 3, "imbalance_shortfall": [shortfall] * 3}
    day = actuals([50, 50, 7], [25, 16, 25], [10] * 3, [15] * 3, day=QUARTERS, **prices)
    result = settled(portfolio(tmp_path), [bid(3, day=QUARTERS)], day, "dual", MEDIAN[:3])
    # Wind runs in full where the day-ahead price pays its cost, and otherwise only as far as it has sold.
    begins(result.delivered_mw(["wind"])["wind"], [25, 16, 0])
    begins(result.ledger.eur("imbalance"), [5 * surplus * 0.25, -4 * shortfall * 0.25, 0])


def test_reserve_is_paid_per_period_held_first_and_penalised_when_missing(tmp_path):
    offers = bid(3, [("up", 1, 8, 6), ("up", 2, 8.01, 6), ("up", 3, 0, 9), ("down", 3, 0, 3)], QUARTERS)
    day = actuals([50] * 3, [22, 22, 4], [10, 10, 2], [15] * 3, day=QUARTERS, reserve_up=[8] * 3, reserve_down=[2] * 3)
    result = settled(
        portfolio(tmp_path), [offers, offers.replace(market=Market.RESERVE)], day, "penalty", MEDIAN[:3] * 0 + 40
    )
    begins(result.ledger.eur("reserve"), [48, 0, 72 + 6])
    # First quarter: the load holds 1 MW and wind 5, which leaves the sale 3 MW short.
    # Third: of the plants' 6 MW, 2 run for down reserve and 4 stand for the 8 MW of up.
    begins(result.ledger.mwh("imbalance") / 0.25, [-3, 0, -28])
    begins(result.ledger.eur("undelivered"), [0, 0, -1.5 * 4 * 8])
