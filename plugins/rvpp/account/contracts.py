"""What price contracts add to the market's money. Arrays run by period, and may have scenarios as an earlier axis.

With K the contract's price and p the day-ahead price, a farm that gives 10 MWh at p = 30 earns beside the market:

| kind | terms | EUR |
|---|---|---|
| `as_produced` | 80% at K = 45 | 0.8 × 10 × (45 − 30) = 120 |
| `baseload` | 4 MW at K = 45 | 4 × (45 − 30) = 60 |
| `physical` | 4 MW at K = 45, which the market does not pay | 4 × 45 = 180 |
| `reer` | K = 25 with a market share of 0.25, and 10 MWh sold | 10 × (25 + 0.25 × (30 − 25) − 30) = −37.50 |
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rvpp.account.facts import Facts
from rvpp.account.postings import DELIVERED, ENERGY_AUCTIONS, Ledger, LedgerAccount, Posting, postings_on
from rvpp.arrays import Array
from rvpp.portfolio.contracts import Contract
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit

_AT_OMIES_PRICES: tuple[LedgerAccount, ...] = (*ENERGY_AUCTIONS, "continuous")
_AT_REES_PRICES: tuple[LedgerAccount, ...] = ("operator", "other", "mfrr", "restriction", "activation")


@dataclass(frozen=True)
class Cover:
    """A cover is one unit's part of one contract."""

    contract: Contract
    unit: Unit
    fixed_mw: Array | float
    """What it is paid on whatever it gives. Under a physical contract, a demand's is negative."""

    def premium_eur_mwh(self, price_eur_mwh: Array) -> Array:
        """Returns what each MWh earns beyond the day-ahead price."""
        contract = self.contract
        premium_eur_mwh = contract.covered_share * (contract.price_eur_mwh - price_eur_mwh)
        return np.where(price_eur_mwh >= contract.settles_from_eur_mwh - 1e-9, premium_eur_mwh, 0.0)

    def fixed_eur_h(self, price_eur_mwh: Array) -> Array:
        reference_eur_mwh = price_eur_mwh if self.contract.kind == "baseload" else np.zeros_like(price_eur_mwh)
        return np.asarray(self.fixed_mw * (self.contract.price_eur_mwh - reference_eur_mwh))


@dataclass(frozen=True)
class Covers:
    """A day's covers, by unit. A bid's expected profit, its range and the settlement all go by them."""

    by_unit: Mapping[str, list[Cover]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        contracts: Iterable[Contract],
        hedged_mw: Mapping[str, Array],
        bilateral_mw: Mapping[str, Array],
    ) -> Self:
        """`hedged_mw` is by contract with a source, and `bilateral_mw` by unit. Units share a hedge by size."""
        by_unit: dict[str, list[Cover]] = {}
        for contract in contracts:
            units = portfolio.units_in(contract.units)
            whole_mw = contract.mw if isinstance(contract.mw, float) else hedged_mw.get(contract.name, 0.0)
            for unit in units:
                fixed_mw = whole_mw * unit.size_mw / sum(other.size_mw for other in units)
                if contract.kind == "physical":
                    fixed_mw = np.abs(bilateral_mw.get(unit.name, 0.0)) * (1 if unit.produces else -1)
                by_unit.setdefault(unit.name, []).append(Cover(contract, unit, fixed_mw))
        return cls(by_unit)

    @classmethod
    def known_from(cls, portfolio: Portfolio, facts: Facts, bilateral_mw: Mapping[str, Array]) -> Self:
        hedged_mw = {name: np.nan_to_num(facts.newest("hedge", name)) for name in facts.subjects("hedge")}
        return cls.of(portfolio, facts.contracts, hedged_mw, bilateral_mw)

    @property
    def all(self) -> list[Cover]:
        return [cover for covers in self.by_unit.values() for cover in covers]

    def premium_eur_mwh(self, unit: str, price_eur_mwh: Array) -> Array:
        premiums = (cover.premium_eur_mwh(price_eur_mwh) for cover in self.by_unit.get(unit, ()))
        return sum(premiums, np.zeros(np.shape(price_eur_mwh)))

    def fixed_eur_h(self, price_eur_mwh: Array) -> Array:
        return sum((cover.fixed_eur_h(price_eur_mwh) for cover in self.all), np.zeros(np.shape(price_eur_mwh)))

    def net_cost_eur_mwh(self, plant: str, as_bid_eur_mwh: float, price_eur_mwh: Array) -> Array:
        """Returns a plant's running cost less its premium. Under a contract, its bid has its stop price for a cost."""
        covers = self.by_unit.get(plant)
        cost_eur_mwh = covers[0].unit.running_eur_mwh if covers else as_bid_eur_mwh
        return cost_eur_mwh - self.premium_eur_mwh(plant, price_eur_mwh)


NO_COVERS = Covers()


def contract_postings(portfolio: Portfolio, facts: Facts, ledger: Ledger, price_eur_mwh: Array) -> list[Posting]:
    """Returns a posting for each unit and contract, given the day's trades and deliveries."""
    if not facts.contracts:
        return []
    hours = facts.delivery.period_hours
    by_unit = ledger.by_unit(unit.name for unit in portfolio.units)
    bilateral_mw = {name: own.mwh("bilateral") / hours for name, own in by_unit.items()}
    postings = []
    for cover in Covers.known_from(portfolio, facts, bilateral_mw).all:
        own = by_unit[cover.unit.name]
        if cover.contract.kind == "reer":
            eur = _reer_eur(cover.contract, own, price_eur_mwh)
        else:
            output_mwh = own.mwh(*DELIVERED).clip(min=0)
            eur = output_mwh * cover.premium_eur_mwh(price_eur_mwh) + cover.fixed_eur_h(price_eur_mwh) * hours
        postings += postings_on("contracts", eur={cover.unit.name: eur}, contract=cover.contract.name)
    return postings


def _reer_eur(contract: Contract, own: Ledger, day_ahead_eur_mwh: Array) -> Array:
    """Returns what brings each traded MWh to the scheme's price, unless it traded at zero or less.

    The difference is from the price that it got at OMIE, and from the day-ahead price for what REE called or cut.
    """
    due_eur_mwh = contract.price_eur_mwh + contract.market_share * (day_ahead_eur_mwh - contract.price_eur_mwh)
    eur = np.zeros(own.periods)
    for account in (*_AT_OMIES_PRICES, *_AT_REES_PRICES):
        mwh = own.mwh(account)
        got_eur = own.eur(account) if account in _AT_OMIES_PRICES else mwh * day_ahead_eur_mwh
        got_eur_mwh = np.divide(got_eur, mwh, out=np.array(day_ahead_eur_mwh), where=np.abs(mwh) > 1e-6)
        eur += np.where(got_eur_mwh > 1e-3, mwh * due_eur_mwh - got_eur, 0)
    return eur
