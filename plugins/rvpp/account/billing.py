"""What a bill needs of a unit's day beyond its statement's line. Arrays run by period."""

from typing import NamedTuple

import numpy as np

from rvpp.account.imbalance import imbalance_prices
from rvpp.account.postings import TRADED, Ledger
from rvpp.account.results import results_of
from rvpp.account.settlement import Settlement
from rvpp.arrays import Array
from rvpp.market.auctions import FIRST
from rvpp.portfolio.model import Portfolio
from rvpp.values import Frozen


class Billing(Frozen):
    """These are one unit's sums for one day. They are stored with its line, so that a bill need read no ledger."""

    owner: str | None
    """Among whose units `alone_eur` is netted."""
    is_demand: bool = False
    is_measured: bool = True
    output_mwh: float
    programme_mwh: float
    """What it sold and what it bought, together."""
    alone_eur: float
    at_day_ahead_eur: float
    by_contract_eur: dict[str, float]
    """Without those that wait for its meter."""


class Valued(NamedTuple):
    """A unit's imbalance in EUR, at two other prices than the one that the whole portfolio got."""

    alone_eur: Array
    """At the price that its owner would get as a balance party of its own."""
    at_day_ahead_eur: Array


def day_ahead_eur_mwh(settlement: Settlement) -> Array:
    return results_of(settlement.facts, ()).prices[FIRST]


def valued_imbalances(portfolio: Portfolio, settlement: Settlement, by_unit: dict[str, Ledger]) -> dict[str, Valued]:
    price_eur_mwh = day_ahead_eur_mwh(settlement)
    prices = imbalance_prices(portfolio.market.settlement, settlement.facts, price_eur_mwh)
    mwh = {name: own.mwh("imbalance") for name, own in by_unit.items()}
    by_owner_mwh: dict[str | None, Array] = {}
    for unit in portfolio.units:
        by_owner_mwh[unit.owner] = by_owner_mwh.get(unit.owner, 0) + mwh[unit.name]
    alone_eur_mwh = {owner: prices.of(np.round(net_mwh, 6), price_eur_mwh) for owner, net_mwh in by_owner_mwh.items()}
    return {
        unit.name: Valued(mwh[unit.name] * alone_eur_mwh[unit.owner], mwh[unit.name] * price_eur_mwh)
        for unit in portfolio.units
    }


def waiting_contracts(settlement: Settlement, unit: str) -> set[str]:
    """Returns the contracts that cannot be billed for a unit until its meter has come."""
    if unit not in settlement.unmeasured:
        return set()
    return {contract.name for contract in settlement.facts.contracts if contract.kind == "as_produced"}


def billing_by_unit(portfolio: Portfolio, settlement: Settlement) -> dict[str, Billing]:
    by_unit = settlement.ledger.by_unit(unit.name for unit in portfolio.units)
    valued = valued_imbalances(portfolio, settlement, by_unit)
    billing = {}
    for unit in portfolio.units:
        own = by_unit[unit.name]
        waiting = waiting_contracts(settlement, unit.name)
        billing[unit.name] = Billing(
            owner=unit.owner,
            is_demand=not unit.produces,
            is_measured=unit.name not in settlement.unmeasured,
            output_mwh=round(own.output_mwh().sum(), 6),
            programme_mwh=round(np.abs(own.mwh(*TRADED)).sum(), 6),
            alone_eur=round(valued[unit.name].alone_eur.sum(), 6),
            at_day_ahead_eur=round(valued[unit.name].at_day_ahead_eur.sum(), 6),
            by_contract_eur={name: round(eur, 6) for name, eur in own.by_contract_eur().items() if name not in waiting},
        )
    return billing
