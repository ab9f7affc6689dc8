"""A day's settlement: its facts, its trades and its postings. docs/money.md has the rules."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from pydantic import Field

from rvpp.account.allocation import called_by_unit
from rvpp.account.contracts import contract_postings
from rvpp.account.day import RESERVE_SLACK_MW, Account
from rvpp.account.facts import Facts
from rvpp.account.imbalance import IMBALANCE_SERIES, imbalance_prices
from rvpp.account.position import Position
from rvpp.account.postings import DELIVERED, TRADED, Balance, Ledger, Money, Posting, postings_on
from rvpp.account.trade_postings import energy_postings, offer_postings, reserve_postings
from rvpp.account.units.unit import StorageDay
from rvpp.arrays import Array, Floats
from rvpp.market.auctions import FIRST
from rvpp.market.bid import DIRECTIONS, BalancingStep
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.portfolio.units.unit import Unit
from rvpp.values import Frozen

UNDELIVERED_FACTOR = 1.5
"""REE's penalty, as a multiple of the price, on an award that is not offered as energy at the last gate.

We apply it to reserve that was not there, too. That is an assumption.
"""
LATE_FACTOR = 0.15
"""And on an award that is not offered when the bid is due."""


class Settlement(Frozen):
    """What a day was settled on, and what came of it."""

    facts: Facts
    position: Position
    postings: tuple[Posting, ...]
    stored_mwh: dict[str, Floats] = Field(default_factory=dict)
    """By unit with storage, its level at the end of each period."""
    storage_days: dict[str, StorageDay] = Field(default_factory=dict)
    unmeasured: tuple[str, ...] = ()
    """The units for whose readings something else stands in."""

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.postings, self.position.periods)

    @property
    def money(self) -> Money:
        return Money.of(self.ledger, [auction.market for auction in self.position.auctions])

    @property
    def balance(self) -> Balance:
        return Balance.of(self.ledger)

    def delivered_mw(self, units: Iterable[str]) -> dict[str, Array]:
        """Returns each unit's power into the grid, as it was settled."""
        hours = self.facts.delivery.period_hours
        return {unit: own.mwh(*DELIVERED) / hours for unit, own in self.ledger.by_unit(units).items()}


def settle(account: Account) -> Settlement:
    """Posts a day's trades, what its units delivered, and the imbalance between the two."""
    portfolio = account.portfolio
    facts = account.facts
    position = account.position
    prices = account.results.prices
    hours = facts.delivery.period_hours
    units = account.dispatch.units

    postings = energy_postings(portfolio, facts, position, prices[FIRST])
    postings += reserve_postings(portfolio, facts, position, prices, _reserve_penalty_eur(account))
    postings += _activation_postings(account)
    for unit in units.values():
        postings += delivery_postings(
            unit.unit, unit.output_mw * hours, unit.running_eur(), unit.curtailed_mw() * hours
        )
    postings += imbalance_postings(portfolio, Ledger(postings, position.periods), _imbalance_eur_mwh(account))
    postings += contract_postings(portfolio, facts, Ledger(postings, position.periods), prices[FIRST])
    return Settlement(
        facts=facts,
        position=position,
        postings=[*postings, *offer_postings(portfolio, facts)],
        stored_mwh={name: unit.stored_mwh for name, unit in units.items() if unit.stored_mwh is not None},
        storage_days={name: day for name, unit in units.items() if (day := unit.storage_day())},
    )


def delivery_postings(unit: Unit, net_mwh: Array, running_eur: Array, curtailed_mwh: Array) -> list[Posting]:
    """Returns what a unit gave or took at its running cost, and what it could have given beyond that."""
    delivered = postings_on(
        "output" if unit.produces else "consumption", {unit.name: net_mwh}, {unit.name: running_eur}
    )
    return delivered + postings_on("curtailed", {unit.name: curtailed_mwh})


def imbalance_postings(portfolio: Portfolio, ledger: Ledger, price_eur_mwh: Array) -> list[Posting]:
    """Returns what each unit delivered beyond its trades and calls, at the price that the netted imbalance got."""
    by_unit = ledger.by_unit(unit.name for unit in portfolio.units)
    mwh = {name: own.mwh(*DELIVERED) - own.mwh(*TRADED, "activation") for name, own in by_unit.items()}
    return postings_on("imbalance", mwh, {name: own_mwh * price_eur_mwh for name, own_mwh in mwh.items()})


def missing_for_a_settlement(account: Account) -> list[str]:
    """Returns the prices and readings that a settlement waits for. An award or an intraday price holds nothing up."""
    gaps = missing_prices(account.facts)
    for unit in account.dispatch.units.values():
        gaps |= unit.missing()
    return [f"{name} ({periods} periods)" for name, periods in gaps.items() if periods]


def missing_prices(facts: Facts) -> dict[str, int]:
    """Counts, by series, the periods that lack a price or a hedge's MW."""
    needed = [name for name in facts.subjects("price") if name in (*PRICE_SERIES, *IMBALANCE_SERIES)]
    series = {name: facts.newest("price", name) for name in needed}
    series |= {f"hedge:{name}": facts.newest("hedge", name) for name in facts.subjects("hedge")}
    return {name: periods for name, values in series.items() if (periods := int(np.isnan(values).sum()))}


def not_offered_mw(position: Position, steps: Sequence[BalancingStep]) -> Array:
    """Returns, by direction and period, the part of the reserve award that no step of balancing energy covers."""
    lacking_mw = np.array([position.reserve_mw(direction) for direction in DIRECTIONS])
    for step in steps:
        lacking_mw[DIRECTIONS.index(step.direction), step.period - 1] -= step.mw
    return np.asarray(np.maximum(lacking_mw, 0))


def _imbalance_eur_mwh(account: Account) -> Array:
    """Returns the price of the portfolio's imbalance."""
    position = account.position
    called_mw = position.called_mw.get("up", 0) - position.called_mw.get("down", 0)
    netted_mw = np.round(account.dispatch.total_output_mw() - position.total_energy_mw() - called_mw, 9)
    day_ahead_eur_mwh = account.results.prices[FIRST]
    prices = imbalance_prices(account.portfolio.market.settlement, account.facts, day_ahead_eur_mwh)
    return prices.of(netted_mw, day_ahead_eur_mwh)


def _activation_postings(account: Account) -> list[Posting]:
    """Returns each unit's called energy. Up earns its price, and down pays it."""
    position = account.position
    postings = []
    for direction, called_mw in position.called_mw.items():
        price_eur_mwh = account.facts.newest("price", f"activation_{direction}")
        price_eur_mwh = np.where(np.isnan(price_eur_mwh), account.results.prices[FIRST], price_eur_mwh)
        by_unit_mw = called_by_unit(account.portfolio, position.replace(called_mw={direction: called_mw}))
        mwh = {name: mw * account.facts.delivery.period_hours for name, mw in by_unit_mw.items()}
        postings += postings_on("activation", mwh, {name: own_mwh * price_eur_mwh for name, own_mwh in mwh.items()})
    return postings


def _reserve_penalty_eur(account: Account) -> Array:
    """Returns what it costs that some of the award was not there, or was not offered as energy."""
    position = account.position
    prices = account.results.prices
    missed_mw = np.array([position.reserve_mw(way) - account.dispatch.reserve_mw(way) for way in DIRECTIONS])
    missed_mw = np.where(missed_mw > RESERVE_SLACK_MW, missed_mw.round(9), 0)
    offered_when_due = account.facts.balancing_when_due
    if offered_when_due is None:
        return UNDELIVERED_FACTOR * _at_reserve_prices(missed_mw, prices)
    missed_mw = np.maximum(missed_mw, not_offered_mw(position, position.balancing))
    late_eur = LATE_FACTOR * _at_reserve_prices(not_offered_mw(position, offered_when_due), prices)
    return UNDELIVERED_FACTOR * _at_reserve_prices(missed_mw, prices) + late_eur


def _at_reserve_prices(mw: Array, prices: Mapping[str, Array]) -> Array:
    """Returns the worth of MW that run by direction and period. The price is per period, whatever its length."""
    return np.asarray(mw[0] * prices["reserve_up"] + mw[1] * prices["reserve_down"])
