"""Where no order may go out although the market is open, because no order is better than a wrong one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from rvpp.account import remarks
from rvpp.account.day import Account
from rvpp.account.facts import FactProblemKind
from rvpp.arrays import Mask
from rvpp.grouped_warnings import some_names
from rvpp.market.auctions import FIRST, Market, Product
from rvpp.market.calendar import madrid_text
from rvpp.market.continuous import ROUND, round_of

Cause = Literal["unreadable", "unknown_position", "no_forecast", "invalid", "auction", "pause"]
FAULTS: tuple[Cause, ...] = ("unreadable", "unknown_position", "no_forecast", "invalid")
"""The causes that somebody has to mend."""
_HIDE_THE_POSITION: tuple[FactProblemKind, ...] = ("bid", "record", "receipt", "notice", "trade", "trade_file")


@dataclass(frozen=True)
class Withheld:
    """These bidding units get no order in these periods."""

    cause: Cause
    text: str
    bidding_units: tuple[str, ...]
    periods: Mask


def withheld(account: Account) -> list[Withheld]:
    """Returns every reason to hold orders back. What is unknown of a paused portfolio needs no mending."""
    of_units = list(_of_single_units(account))
    pauses = [reason for reason in of_units if reason.cause == "pause" and reason.periods.all()]
    if len(pauses) == len(account.portfolio.sides):
        return pauses
    return [*_unreadable(account), *_unknown(account), *_in_an_auction(account), *of_units]


def valid_until(account: Account) -> datetime:
    """Returns the end of the round, or the start of an auction's run within it, which must see every fill."""
    now = account.facts.now
    starts = [account.portfolio.schedule.start(account.day, market) for market in _own_auctions(account)]
    return min([round_of(now) + ROUND, *(start for start in starts if start > now)])


def _own_auctions(account: Account) -> list[Market]:
    markets = dict.fromkeys([*account.portfolio.markets, *account.facts.bids])
    return [market for market in markets if market.auction.product is Product.CHANGE]


def _covered_by(account: Account, market: Market) -> Mask:
    return np.arange(account.position.periods) >= market.auction.first_period(account.day)


def _unreadable(account: Account) -> Iterator[Withheld]:
    portfolio = account.portfolio
    whole_day = _covered_by(account, FIRST)
    for text in account.facts.problems_of(*_HIDE_THE_POSITION):
        yield Withheld("unreadable", text, tuple(portfolio.sides), whole_day)
    if with_storage := tuple(name for unit in portfolio.storing_units for name in unit.sides):
        for text in account.facts.problems_of("opening"):
            yield Withheld("unreadable", text, with_storage, whole_day)


def _unknown(account: Account) -> Iterator[Withheld]:
    everyone = tuple(account.portfolio.sides)

    def missing(what: str, names: tuple[str, ...], market: Market = FIRST) -> Withheld:
        return Withheld("unknown_position", f"{what} is not known.", names, _covered_by(account, market))

    if not account.has_cleared or np.isnan(account.facts.newest("price", FIRST)).any():
        yield missing("The day-ahead price", everyone)
    if names := account.unknown_bidding_units():
        yield missing(f"{some_names(names)}: the day-ahead bid or award", tuple(names))
    if names := account.awaited_viable():
        yield missing(f"{some_names(names)}: the viable schedule", tuple(names))
    for market, names in account.awaited().items():
        if market.auction.product.trades_energy and (market is FIRST or market in account.facts.bids):
            yield missing(f"{some_names(names)}: the {market.label} award", tuple(names), market)
    for auction in account.position.auctions:
        market = auction.market
        is_unpriced = market.auction.number and auction.price_is_assumed and account.facts.about("price", market)
        if is_unpriced and remarks.rests_on_our_clearing(account.position, market):
            yield missing(f"The {market.label} result", everyone, market)


def _in_an_auction(account: Account) -> Iterator[Withheld]:
    """An auction's bid closes the same gap, so from its run until its result both together would trade it twice."""
    schedule = account.portfolio.schedule
    now = account.facts.now
    for market in _own_auctions(account):
        has_begun = market in account.facts.bids or schedule.start(account.day, market) <= now
        result_at = schedule.result_at(account.day, market)
        if has_begun and now < result_at:
            text = f"The {market.label} auction trades these periods until {madrid_text(result_at)}."
            yield Withheld("auction", text, tuple(account.portfolio.sides), _covered_by(account, market))


def _of_single_units(account: Account) -> Iterator[Withheld]:
    for name in account.portfolio.sides:
        members = [account.dispatch.units[unit.name] for unit in account.portfolio.members(name)]
        is_paused = np.all([member.restrictions.paused for member in members], axis=0)
        if is_paused.any():
            yield Withheld("pause", f"{name} is paused.", (name,), is_paused)
        is_blind = ~np.all([member.is_known for member in members], axis=0)
        if is_blind.any():
            yield Withheld("no_forecast", f"{name} has a unit without a forecast.", (name,), is_blind)
