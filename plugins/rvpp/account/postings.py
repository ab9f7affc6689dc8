"""Postings: what each unit delivered, earned and paid, account by account. Every total is a sum over them.

Arrays run by period. Sales, output and income are positive. docs/money.md has the rules.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field

from rvpp.account.position import Venue
from rvpp.arrays import Array, Floats, FloatsWithGaps
from rvpp.market.auctions import AUCTIONS, Market
from rvpp.portfolio.trades import TRADE_MARKETS
from rvpp.values import Frozen

LedgerAccount = (
    Venue
    | Literal["activation", "undelivered", "output", "consumption", "imbalance", "contracts", "offered", "curtailed"]
)
"""What a posting is for.

- A market has the energy that was traded there, and `reserve` the pay for holding reserve.
- `activation` is called balancing energy, and `undelivered` the penalty on reserve.
- `output` and `consumption` are what a unit really gave or took, at its running cost.
- `imbalance` is that, less what it traded and was called for.
- `contracts` is what a price contract adds.
- `offered` and `curtailed` are MWh for information, and carry no money.
"""
ENERGY_AUCTIONS: tuple[Market, ...] = tuple(market for market in AUCTIONS if market.auction.product.trades_energy)
TRADED: tuple[LedgerAccount, ...] = (*ENERGY_AUCTIONS, *TRADE_MARKETS, "bilateral", "operator", "other")
DELIVERED: tuple[LedgerAccount, ...] = ("output", "consumption")
_DIGITS = 9


class Posting(Frozen):
    """One unit's MWh and EUR on one account, in each period of a day."""

    unit: str
    account: LedgerAccount
    mwh: FloatsWithGaps | None = None
    eur: Floats | None = None
    contract: str | None = None


def postings_on(
    account: LedgerAccount,
    mwh: Mapping[str, Array] | None = None,
    eur: Mapping[str, Array] | None = None,
    contract: str | None = None,
) -> list[Posting]:
    """Returns a posting for each unit that has anything on that account."""
    mwh = mwh or {}
    eur = eur or {}
    postings = [
        Posting(
            unit=unit,
            account=account,
            mwh=_unless_nothing(mwh.get(unit)),
            eur=_unless_nothing(eur.get(unit)),
            contract=contract,
        )
        for unit in {**mwh, **eur}
    ]
    return [posting for posting in postings if posting.mwh is not None or posting.eur is not None]


def _unless_nothing(values: Array | None) -> Array | None:
    if values is None:
        return None
    rounded = np.round(values, _DIGITS) + 0.0
    return rounded if rounded.any() else None


class Ledger:
    """Sums over one day's postings, by period."""

    def __init__(self, postings: Iterable[Posting], periods: int) -> None:
        self.postings: Sequence[Posting] = tuple(postings)
        self.periods = periods

    def mwh(self, *accounts: LedgerAccount) -> Array:
        return self._sum([posting.mwh for posting in self._on(accounts)])

    def eur(self, *accounts: LedgerAccount) -> Array:
        """Returns the money on those accounts, or by default on all."""
        return self._sum([posting.eur for posting in self._on(accounts)])

    def by_unit(self, units: Iterable[str]) -> dict[str, Self]:
        own: dict[str, list[Posting]] = {unit: [] for unit in units}
        for posting in self.postings:
            if posting.unit in own:
                own[posting.unit].append(posting)
        return {unit: type(self)(postings, self.periods) for unit, postings in own.items()}

    def by_contract_eur(self) -> dict[str, float]:
        by_contract: dict[str, float] = {}
        for posting in self._on(["contracts"]):
            if posting.contract and posting.eur is not None:
                by_contract[posting.contract] = by_contract.get(posting.contract, 0) + float(posting.eur.sum())
        return by_contract

    def output_mwh(self) -> Array:
        """Returns what the units gave, and the demands took. A storage unit's charging is neither."""
        given = [posting.mwh.clip(min=0) for posting in self._on(["output"]) if posting.mwh is not None]
        taken = [-posting.mwh.clip(max=0) for posting in self._on(["consumption"]) if posting.mwh is not None]
        return self._sum([*given, *taken])

    def net_imbalance_mwh(self) -> Array:
        """Returns the imbalance after netting, without the dust that the units' rounding leaves."""
        return np.round(self.mwh("imbalance"), 6) + 0.0

    def _on(self, accounts: Collection[LedgerAccount]) -> list[Posting]:
        return [posting for posting in self.postings if not accounts or posting.account in accounts]

    def _sum(self, amounts: list[Array | None]) -> Array:
        return sum((amount for amount in amounts if amount is not None), np.zeros(self.periods))


class Money(Frozen):
    """A day's postings in EUR, added up over units and periods. Income is positive and cost negative."""

    energy_eur: float
    reserve_eur: float
    running_eur: float
    imbalance_eur: float
    undelivered_eur: float
    penalty_eur: float
    """The part of the last two that was paid for shortfalls, as a positive amount."""
    by_market_eur: dict[Market, float] = Field(default_factory=dict)
    """`energy_eur` and `reserve_eur`, auction by auction."""
    operator_eur: float = 0.0
    other_eur: float = 0.0
    activation_eur: float = 0.0
    continuous_eur: float = 0.0
    mfrr_eur: float = 0.0
    restriction_eur: float = 0.0
    contracts_eur: float = 0.0

    @classmethod
    def of(cls, ledger: Ledger, auctions: Iterable[Market]) -> Self:
        undelivered_eur = ledger.eur("undelivered").sum()
        shortfall_eur = ledger.eur("imbalance")[ledger.net_imbalance_mwh() < 0].sum()
        return cls(
            energy_eur=ledger.eur(*ENERGY_AUCTIONS).sum(),
            reserve_eur=ledger.eur(Market.RESERVE).sum(),
            running_eur=ledger.eur(*DELIVERED).sum(),
            imbalance_eur=ledger.eur("imbalance").sum(),
            undelivered_eur=undelivered_eur,
            penalty_eur=-shortfall_eur - undelivered_eur,
            by_market_eur={market: ledger.eur(market).sum() for market in auctions},
            operator_eur=ledger.eur("operator").sum(),
            other_eur=ledger.eur("other").sum(),
            activation_eur=ledger.eur("activation").sum(),
            continuous_eur=ledger.eur("continuous").sum(),
            mfrr_eur=ledger.eur("mfrr").sum(),
            restriction_eur=ledger.eur("restriction").sum(),
            contracts_eur=ledger.eur("contracts").sum(),
        )

    @property
    def net_eur(self) -> float:
        income_eur = self.energy_eur + self.reserve_eur + self.operator_eur + self.other_eur + self.activation_eur
        income_eur += self.continuous_eur + self.mfrr_eur + self.restriction_eur + self.contracts_eur
        return income_eur + self.running_eur + self.imbalance_eur + self.undelivered_eur


class Balance(Frozen):
    """How far the portfolio was out of balance."""

    net_mwh: float = 0.0
    """Delivered less held, so a shortfall is negative."""
    absolute_mwh: float = 0.0
    output_mwh: float = 0.0
    """What its units gave, and its demands took."""

    @classmethod
    def of(cls, ledger: Ledger) -> Self:
        imbalance_mwh = ledger.mwh("imbalance")
        return cls(
            net_mwh=round(imbalance_mwh.sum(), 6) + 0.0,
            absolute_mwh=round(np.abs(imbalance_mwh).sum(), 6),
            output_mwh=round(ledger.output_mwh().sum(), 6),
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(
            net_mwh=self.net_mwh + other.net_mwh,
            absolute_mwh=self.absolute_mwh + other.absolute_mwh,
            output_mwh=self.output_mwh + other.output_mwh,
        )

    @property
    def net_share(self) -> float | None:
        return self.net_mwh / self.output_mwh if self.output_mwh else None

    @property
    def absolute_share(self) -> float | None:
        return self.absolute_mwh / self.output_mwh if self.output_mwh else None
