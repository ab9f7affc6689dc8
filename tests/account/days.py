"""Facts that a test states outright."""

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import Fact, Facts
from rvpp.account.settlement import settle
from rvpp.market.calendar import DeliveryDay
from tests.support import DAY


def fact(topic, subject, values, day=DAY, **more):
    """Periods that are left out are 0."""
    delivery = DeliveryDay(day)
    values = values if topic == "level" else np.r_[values, np.zeros(delivery.periods - len(values))]
    word = {"price": "operator", "award": "operator", "forecast": "own"}.get(topic, "meter")
    return Fact(topic=topic, subject=subject, values=values, **{"known_at": delivery.start, "word": word} | more)


def measured(prices, actual, day=DAY):
    series = [fact("price", name, eur, day) for name, eur in prices.items()]
    series += [fact("actual", name, mw, day) for name, mw in actual.items()]
    return Facts(day=day, now=DeliveryDay(day).end, series=series, imbalance_is_real="imbalance_surplus" in prices)


def settled(settings, bids, facts, rule, median):
    facts = facts.with_bids(bids).also([fact("forecast", "day_ahead", median, facts.day)])
    return settle(Account.of(settings.replace(market={"settlement": rule}), facts))
