"""No fact is seen before it was known, and a file that cannot be read is never an absent fact."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from rvpp.account.day import Account
from rvpp.desk.gather import gather
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import DeliveryDay, instant
from rvpp.portfolio.loading import load_portfolio
from tests.support import DAY
from tests.whole_days.site import EVE, Site, bess, file, series, wind

DELIVERY = DeliveryDay(DAY)
HOUR = timedelta(hours=1)
READINGS = ("actual", "meter", "level", "up", "down", "activation_up")
RESULTS = {
    "price": FIRST,
    "WIND01": FIRST,
    "BESSV01": FIRST,
    "BESSC01": FIRST,
    "intraday": Market.INTRADAY_2,
    "band": Market.RESERVE,
}


def write(settings, moment=None, noise=0):
    """Writes every file, with the whole future in it. Whatever nobody can know at `moment` is off by `noise`."""

    def column(name, usual):
        def earliest(t):
            if name in RESULTS:
                return settings.schedule.gate(t.date(), RESULTS[name])
            if name == "imbalance":
                return DeliveryDay(t.date()).end
            return t if name == "level" else t + HOUR

        return lambda t: usual + t.hour / 10 + (noise if moment and moment < earliest(t) else 0)

    usual = {"price": 60, "intraday": 50, "band": 9, "imbalance": 40, "WIND01": 20, "BESSV01": 0, "BESSC01": 0}
    usual |= dict.fromkeys(READINGS, 1) | {"actual": 28, "meter": 26, "level": 50}
    series("all.csv", "2025-05-30", "2025-06-21", **{name: column(name, mw) for name, mw in usual.items()})


@pytest.fixture
def settings(at):
    def of(column):
        return file("all.csv", column)

    prices = {"day_ahead": "price", "intraday_2": "intraday", "reserve_up": "band", "activation_up": "activation_up"}
    prices |= {"imbalance_surplus": "imbalance", "imbalance_shortfall": "imbalance"}
    site = Site(
        at,
        renewables=[wind(actual=of("actual"), meter=of("meter"))],
        batteries=[bess(actual=of("level") | {"unit": "MWh"}, charge_mw=10, discharge_mw=10)],
        prices={name: of(column) for name, column in prices.items()},
        awards={"day_ahead": of(None), "activation": of(None)},
        intraday={"auctions": [2]},
    )
    settings = load_portfolio(Path())
    write(settings)
    site.bid(f"{EVE} 10:40")
    site.notice(f"{EVE} 18:00", "limit", "wind", f"{DAY} 09:00", f"{DAY} 15:00", 12)
    site.bid(f"{EVE} 21:15", "intraday_2")
    return settings


def known(facts):
    """Every value that a reader of these facts can get at."""
    values = {
        (fact.topic, fact.subject, fact.market): facts.newest(fact.topic, fact.subject, fact.market).round(6)
        for fact in facts.series
        if fact.word != "own"
    }
    told = {key: np.nan_to_num(mw, nan=-1).tolist() for key, mw in values.items() if not np.isnan(mw).all()}
    return told, list(facts.bids), [notice.id for notice in facts.standing_notices]


def test_no_fact_is_seen_before_it_was_known(settings):
    rng = np.random.default_rng(7)
    long_after = DELIVERY.end + 48 * HOUR
    gates = [settings.schedule.gate(DAY, market) - timedelta(seconds=1) for market in settings.markets]
    moments = [DELIVERY.start + float(hours) * HOUR for hours in rng.uniform(-15, 25, 7)]
    for moment in (*gates, *moments):
        write(settings)
        at_the_time = gather(settings, DAY, moment)
        looking_back = gather(settings, DAY, long_after).at(moment)
        write(settings, moment, noise=0.5)
        assert known(gather(settings, DAY, moment)) == known(at_the_time), moment
        assert known(gather(settings, DAY, long_after).at(moment)) == known(looking_back), moment
        assert known(looking_back)[1:] == known(at_the_time)[1:]
    assert len(known(gather(settings, DAY, long_after))[0]) == 13


def test_each_fact_counts_from_its_own_time(settings):
    facts = gather(settings, DAY, DELIVERY.end + 48 * HOUR)
    prices = {fact.subject: (fact.known_at - DELIVERY.start) / HOUR for fact in facts.series if fact.topic == "price"}
    assert (prices["day_ahead"], prices["reserve_up"], prices["imbalance_surplus"]) == (-11, -7.5, 24)
    assert [list(facts.at(instant(DAY) - hours * HOUR).bids) for hours in (14, 12, 2)] == [
        [],
        [FIRST],
        [FIRST, Market.INTRADAY_2],
    ]


@pytest.mark.parametrize(
    ("pattern", "kind"),
    [
        ("store/site/runs/*/intraday_2-*/bid.json", "bid"),
        ("store/site/records/*/intraday_2-*.json", "record"),
        ("store/site/notices/*.json", "notice"),
        ("all.csv", "source"),
    ],
)
def test_a_file_that_cannot_be_read_is_a_problem_among_the_facts(settings, pattern, kind):
    assert gather(settings, DAY, DELIVERY.start).problems == ()
    (damaged,) = Path().glob(pattern)
    damaged.write_text("{")
    facts = gather(settings, DAY, DELIVERY.start)
    assert any(damaged.name in text for text in facts.problems_of(kind))
    assert any(damaged.name in text for text in Account.of(settings, facts).notes())
