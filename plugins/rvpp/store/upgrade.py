"""The only code that knows what earlier releases stored. It reads their files as today's, and moves no figure.

| an earlier release kept | today |
|---|---|
| `position.json`, with one entry for a whole auction | `trades.json` |
| `morning.json` and the like, and at first no `facts.json` | the bids among a run's `facts.json` |
| `settlement-001.json`, with the measurements and arrays of money | `ledger-001.json`, with the facts and postings |
| summaries without `balance` or `misses`, and lines without `imbalance_mwh` | both whole |
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Literal

import numpy as np
from pydantic import ConfigDict, Field

from rvpp.account.facts import AWARDS, Fact, Facts, FactType, PublishedBid
from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.account.lines import Line, unit_lines
from rvpp.account.position import AuctionResult, Position, Trade, trade_of
from rvpp.account.postings import Ledger, Posting, postings_on
from rvpp.account.settlement import Settlement, delivery_postings, imbalance_postings
from rvpp.account.trade_postings import energy_postings, offer_postings, reserve_postings
from rvpp.account.units.unit import StorageDay
from rvpp.arrays import Array, Floats, FloatsWithGaps
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.errors import forecast_errors, whole_measurements_mw
from rvpp.market.auctions import FIRST, STAGES, Market, Product
from rvpp.market.bid import DIRECTIONS, Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.store import files
from rvpp.store.record import Record
from rvpp.store.runs import Store
from rvpp.store.settled import Lines, Settled
from rvpp.values import Frozen

OLDER_PARTS = ("position.json", "settlement-")
"""The files of a run that its settlement needs, under their earlier names."""
_UNKNOWN_BEFORE_READINGS: tuple[FactType, ...] = (
    "meter",
    "traded",
    "viable",
    "final",
    "contract",
    "nominated",
    "activation",
)
"""What the releases that kept no hash of their readings could not read."""
_SAME = 1e-4


class _Older(Frozen):
    model_config = ConfigDict(extra="ignore")


class _OldTrade(_Older):
    """All that one auction, or one programme after it, changed."""

    market: Market
    origin: Literal["auction", "bilateral", "operator", "other"] = "auction"
    mw: dict[str, Floats]
    own_mw: dict[str, Floats]
    awarded: tuple[str, ...] = ()
    price_eur_mwh: Floats | None = None
    price_is_assumed: bool = False
    cancelled: bool = False


class _OldPosition(Position):
    trades: tuple[_OldTrade, ...] = ()  # type: ignore[assignment]


class _OldResults(_Older):
    prices: dict[str, Floats]


class _OldActuals(_Older):
    day_ahead: Floats
    reserve_up: Floats
    reserve_down: Floats
    imbalance_surplus: Floats | None = None
    imbalance_shortfall: Floats | None = None
    units_mw: dict[str, Floats]
    later: _OldResults | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def prices(self) -> dict[str, Array]:
        prices = {name: getattr(self, name) for name in (*PRICE_SERIES, *IMBALANCE_SERIES)}
        return {name: eur for name, eur in prices.items() if eur is not None} | (
            self.later.prices if self.later else {}
        )


class _OldMoney(_Older):
    """By period. A demand's `dispatch_mw` is what it took."""

    cleared_mw: dict[str, Floats]
    awarded_mw: dict[str, Floats]
    position: _OldPosition | None = None
    dispatch_mw: dict[str, Floats]
    running_eur: dict[str, Floats]
    curtailed_mw: dict[str, FloatsWithGaps] = Field(default_factory=dict)
    imbalance_mw: Floats
    imbalance_eur: Floats
    undelivered_eur: Floats
    called_mw: dict[str, Floats] = Field(default_factory=dict)
    activation_eur: dict[str, Floats] = Field(default_factory=dict)
    stored_mwh: dict[str, Floats] = Field(default_factory=dict)
    stores: dict[str, StorageDay] = Field(default_factory=dict)


class _OldSettlement(files.Versioned):
    actuals: _OldActuals
    settlement: _OldMoney


def has_its_facts(store: Store, reference: str) -> bool:
    """Says whether a run can be worked out again from its facts. Otherwise only its stored problem is whole."""
    return store.has(reference, "facts")


def run_facts(store: Store, portfolio: Portfolio, record: Record) -> Facts:
    """Returns the facts that a run started from, with the earlier bids among them."""
    reference = record.reference
    names = files.names(store.folder(reference))
    facts = store.load(reference, "facts", Facts) if "facts.json" in names else _from_inputs(store, portfolio, record)
    copies = [store.load(reference, stage, Bid) for stage in STAGES if f"{stage}.json" in names]
    return facts.with_bids(copies) if copies else facts


def run_position(store: Store, portfolio: Portfolio, record: Record) -> Position | None:
    """Returns the position that a run started from, if it kept one."""
    if store.has(record.reference, "trades"):
        return store.load(record.reference, "trades", Position)
    if store.has(record.reference, "position"):
        return _position(store.load(record.reference, "position", _OldPosition), portfolio, record.day)
    return None


def settlement(store: Store, settled: Settled) -> Settlement | None:
    """Returns an earlier release's settlement as facts, trades and postings, or None if it is not one."""
    if not store.has(settled.home, settled.part("settlement")):
        return None
    old = store.load(settled.home, settled.part("settlement"), _OldSettlement)
    portfolio = store.portfolio_as_bid(settled.trading_runs)
    position = _position(old.settlement.position or _first_position(old), portfolio, settled.day)
    delivery = DeliveryDay(settled.day)
    facts = Facts(
        day=settled.day,
        now=delivery.end,
        series=list(_operators_word(portfolio, position, old.settlement, delivery)),
        published=list(_published(store, settled, delivery.end)),
        notices=old.actuals.notices,
        imbalance_is_real=old.actuals.imbalance_surplus is not None,
    )
    facts = facts.also(_fact("price", name, eur, delivery.end) for name, eur in old.actuals.prices.items())
    facts = facts.with_values("actual", old.actuals.units_mw)
    if settled.rule == "penalty" and settled.runs:  # Its prices go by the forecast.
        median = store.load(settled.home, "bounds", Bounds).series[FIRST].median
        facts = facts.also([_fact("forecast", FIRST, median, delivery.end)])
    return Settlement(
        facts=facts,
        position=position,
        postings=_postings(portfolio, facts, position, old),
        stored_mwh=old.settlement.stored_mwh,
        storage_days=old.settlement.stores,
    )


def comparable_facts(store: Store, settled: Settled, kept: Facts, facts: Facts) -> Facts:
    """Returns the facts of a settlement in a form that can be compared with today's `facts` of that day.

    An earlier release kept its position and its measurements, and not the awards, meters and bids that gave them.
    """
    if not store.has(settled.home, settled.part("settlement")):
        return kept
    has_lost_its_awards = any(map(facts.subjects, AWARDS)) and all(
        np.isnan(fact.values).all() for fact in facts.series if fact.topic in AWARDS
    )
    own = {(topic, subject) for topic in ("price", "actual") for subject in facts.subjects(topic)}
    series = [fact for fact in kept.series if (fact.topic, fact.subject) in own]
    series += [fact for fact in kept.series if fact.topic in AWARDS and has_lost_its_awards]
    return kept.replace(series=series, published=facts.published, opening=facts.opening)


def still_holds(store: Store, settled: Settled, again: Settlement) -> bool:
    """Says whether an earlier release settled the day on what is known today, so that it need not be settled again."""
    try:
        old = settlement(store, settled)
    except BadInput:
        return False
    if old is None or not _have_the_same_inputs(old, again) or not _store_the_same(old, again):
        return False
    if again.facts.contracts or again.facts.imbalance_charge_eur_mwh:
        return False
    if settled.readings is None:
        # The first release's dispatch could see the real imbalance prices, which no plant can.
        saw_the_future = old.facts.imbalance_is_real and not settled.money.by_market_eur
        return not saw_the_future and not any(map(again.facts.subjects, _UNKNOWN_BEFORE_READINGS))
    units = {posting.unit for posting in (*old.postings, *again.postings)}
    return abs(settled.money.net_eur - again.money.net_eur) < 0.005 and _are_close(
        old.delivered_mw(units), again.delivered_mw(units)
    )


def with_balance(store: Store, settled: Settled) -> Settled:
    """Returns a summary with its imbalance. It stays without one only if its detail is lost too."""
    if settled.balance is None:
        with suppress(BadInput):
            if old := settlement(store, settled):
                return settled.replace(balance=old.balance)
    return settled


def with_forecast_errors(store: Store, settled: Settled) -> Settled:
    """Returns a summary with its forecasts' errors. It stays without them only if its detail is lost too."""
    if settled.misses is None and settled.runs:
        with suppress(BadInput):
            if old := settlement(store, settled):
                bounds = store.load(settled.home, "bounds", Bounds)
                return settled.replace(misses=forecast_errors(store.portfolio_as_bid([settled.home]), bounds, old))
    return settled


def lines(store: Store, settled: Settled, kept: tuple[Line, ...]) -> tuple[Line, ...]:
    """Returns the lines with each unit's absolute imbalance. The figures that were kept stay as they are."""
    if kept and kept[0].imbalance_mwh is None:
        with suppress(BadInput):
            if old := settlement(store, settled):
                again = unit_lines(store.portfolio_as_bid(settled.trading_runs), old)
                imbalance_mwh = {line.unit: line.imbalance_mwh for line in again}
                return tuple(line.replace(imbalance_mwh=imbalance_mwh.get(line.unit)) for line in kept)
    return kept


def complete_lines(store: Store, settled: Settled) -> None:
    """Stores what `lines` adds, so that statements need not work it out each time."""
    with suppress(BadInput, OSError):
        kept = store.load(settled.home, settled.part("lines"), Lines).lines
        if (whole := lines(store, settled, kept)) is not kept:
            store.save(settled.home, settled.part("lines"), Lines(lines=whole))


def _position(old: _OldPosition, portfolio: Portfolio, day: date) -> Position:
    trades: list[Trade] = []
    auctions = []
    for change in old.trades:
        venue = change.market if change.origin == "auction" else change.origin
        gate = portfolio.schedule.gate(day, change.market)
        for name, mw in change.mw.items():
            cleared_mw = change.own_mw.get(name, np.zeros_like(mw)) if name in change.awarded else None
            terms = {"price_eur_mwh": change.price_eur_mwh, "cleared_mw": cleared_mw}
            trades.append(trade_of(venue, change.market, gate, name, mw, **terms))
        if change.origin == "auction":
            auctions.append(AuctionResult(**{key: getattr(change, key) for key in AuctionResult.model_fields}))
    return Position(**dict(old) | {"trades": trades, "auctions": auctions})


def _first_position(old: _OldSettlement) -> _OldPosition:
    """Returns the position of the first release, which kept only what its two auctions cleared."""
    money = old.settlement
    energy = _OldTrade(market=FIRST, mw=money.cleared_mw, own_mw={}, price_eur_mwh=old.actuals.day_ahead)
    reserve = _OldTrade(market=Market.RESERVE, mw=money.awarded_mw, own_mw={})
    return _OldPosition(periods=len(old.actuals.day_ahead), trades=[energy, reserve])


def _published(store: Store, settled: Settled, known_at: datetime) -> Iterator[PublishedBid]:
    for market, run in settled.runs.items():
        reference = f"{settled.day}/{run}"
        bid = store.load(reference, "bid", Bid).replace(market=market)
        forecast_mw = {}
        if market.auction.product.trades_energy:
            forecast_mw = store.load(reference, "bounds", Bounds).medians_mw(bid)
        yield PublishedBid(bid=bid, known_at=known_at, forecast_mw=forecast_mw)


def _operators_word(
    portfolio: Portfolio, position: Position, money: _OldMoney, delivery: DeliveryDay
) -> Iterator[Fact]:
    """Yields facts that lead to a position which was kept without them."""
    nothing_mw = np.zeros(position.periods)

    def fact(topic: FactType, subject: str, values: Array, market: Market | None = None) -> Fact:
        return _fact(topic, subject, values, delivery.end, market)

    for name, mw in position.contracts_mw.items():
        yield fact("contract", name, np.abs(mw))
    for auction in position.auctions:
        market = auction.market
        traded_mw = {trade.bidding_unit: trade.mw for trade in position.trades_in(market)}
        if auction.cancelled:
            yield fact("cancelled", market, np.ones(1))
        elif market.auction.product is Product.CAPACITY:
            yield from (fact("award", way, traded_mw.get(way, nothing_mw), market) for way in DIRECTIONS)
        else:
            every_mw = dict.fromkeys(portfolio.sides, nothing_mw) | traded_mw
            yield from (fact("traded", name, mw, market) for name, mw in every_mw.items())
    for count, trade in enumerate(position.trades, 1):
        if trade.market == "bilateral":
            yield fact("nominated", trade.bidding_unit, trade.mw, FIRST)
        elif trade.market in ("operator", "other"):
            total_mw = position.replace(trades=position.trades[:count]).energy_mw(trade.bidding_unit)
            yield fact("programme", trade.bidding_unit, total_mw, trade.after)

    # Only what the calls earned was kept, so both directions get the one price that gives as much.
    called_mwh = sum(money.called_mw.values(), nothing_mw) * delivery.period_hours
    earned_eur = sum(money.activation_eur.values(), nothing_mw)
    price_eur_mwh = np.divide(earned_eur, called_mwh, out=np.zeros(position.periods), where=np.abs(called_mwh) > _SAME)
    for direction, mw in position.called_mw.items():
        yield fact("activation", direction, mw)
        yield fact("price", f"activation_{direction}", price_eur_mwh)


def _postings(portfolio: Portfolio, facts: Facts, position: Position, old: _OldSettlement) -> list[Posting]:
    money = old.settlement
    prices = old.actuals.prices
    hours = facts.delivery.period_hours
    postings = energy_postings(portfolio, facts, position, prices[FIRST])
    postings += reserve_postings(portfolio, facts, position, prices, -money.undelivered_eur)
    postings += postings_on(
        "activation", {name: mw * hours for name, mw in money.called_mw.items()}, money.activation_eur
    )
    curtailed_mw = money.curtailed_mw or {
        plant.name: old.actuals.units_mw[plant.name] - money.dispatch_mw[plant.name] for plant in portfolio.renewables
    }
    for unit in portfolio.units:
        net_mwh = money.dispatch_mw[unit.name] * (hours if unit.produces else -hours)
        curtailed_mwh = curtailed_mw.get(unit.name, np.zeros(position.periods)) * hours
        postings += delivery_postings(unit, net_mwh, money.running_eur[unit.name], curtailed_mwh)
    netted_mwh = money.imbalance_mw * hours
    price_eur_mwh = np.divide(money.imbalance_eur, netted_mwh, out=prices[FIRST].copy(), where=netted_mwh != 0)
    postings += imbalance_postings(portfolio, Ledger(postings, position.periods), price_eur_mwh)
    return [*postings, *offer_postings(portfolio, facts)]


def _have_the_same_inputs(old: Settlement, again: Settlement) -> bool:
    def inputs(settlement: Settlement) -> dict[str, Array]:
        facts = settlement.facts
        position = settlement.position
        amounts = {name: np.nan_to_num(facts.newest("price", name)) for name in (*PRICE_SERIES, *IMBALANCE_SERIES)}
        amounts |= {f"actual:{name}": mw for name, mw in whole_measurements_mw(facts).items()}
        amounts |= {trade.id: trade.mw for trade in position.trades if trade.mw.any()}
        traded = [auction for auction in position.auctions if auction.price_eur_mwh is not None]
        return amounts | {f"price:{auction.market}": np.asarray(auction.price_eur_mwh) for auction in traded}

    notices = [sorted(map(str, settlement.facts.notices)) for settlement in (old, again)]
    return notices[0] == notices[1] and _are_close(inputs(old), inputs(again))


def _store_the_same(old: Settlement, again: Settlement) -> bool:
    """Says whether each reservoir gains and spills what its statement says. A new reading of a level changes that."""

    def amounts_mwh(settlement: Settlement) -> dict[str, Array]:
        days = settlement.storage_days
        return {name: np.array([day.change_mwh, day.spilled_mwh]) for name, day in days.items()}

    return _are_close(amounts_mwh(old), amounts_mwh(again))


def _are_close(these: Mapping[str, Array], those: Mapping[str, Array]) -> bool:
    return these.keys() == those.keys() and all(
        np.allclose(these[key], those[key], rtol=0, atol=_SAME) for key in these
    )


def _from_inputs(store: Store, portfolio: Portfolio, record: Record) -> Facts:
    """Returns the facts of a run that has its prices, awards and levels among its input series."""
    history = store.inputs(record.reference)
    day = record.day
    now = min(record.started_at, record.gate)
    names = [name for name in (*PRICE_SERIES, *Market) if name in history]
    series = [_fact("price", name, history.on_day(name, day), now) for name in dict.fromkeys(map(str, names))]
    for market in Market:
        if np.nansum(history.values(f"cancelled:{market}")[history.rows_of(day)]):
            series.append(_fact("cancelled", market, np.ones(1), now))
        sides = dict.fromkeys(DIRECTIONS, "sell") if market.auction.product is Product.CAPACITY else portfolio.sides
        for subject, side in sides.items():
            name = f"programme:{subject}" if market is FIRST else f"award:{market}:{subject}"
            if name in history:
                mw = np.abs(history.on_day(name, day))
                series.append(_fact("award", subject, mw if side == "sell" else -mw, now, market))
    for unit in portfolio.storing_units:
        if f"stored:{unit.name}" in history:
            levels_mwh = history.values(f"stored:{unit.name}")[history.rows_of(day)]
            series.append(_fact("level", unit.name, np.r_[levels_mwh, np.nan], now))
    return Facts(day=day, now=now, series=series, notices=history.notices)


def _fact(topic: FactType, subject: str, values: Array, known_at: datetime, market: Market | None = None) -> Fact:
    return Fact(topic=topic, subject=subject, values=values, known_at=known_at, word="operator", market=market)
