"""An owner's month, as sums over the lines of its units. What the owner is paid is positive.

A farm sold 100 MWh at 60 EUR/MWh and gave 90. A shortfall cost 80, but the portfolio as a whole was over, and got 45.

| `imbalance` | energy | imbalance |
|---|---|---|
| `netted` | 6,000 | −10 × 45 = −450 |
| `alone` | 6,000 | −10 × 80 = −800 |
| `none` | 6,000 − 10 × 60 = 5,400 | 0 |
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any, Self

from pydantic import Field

from rvpp.account.charges import Tariff
from rvpp.account.lines import Line
from rvpp.account.postings import TRADED, LedgerAccount
from rvpp.market.auctions import Market
from rvpp.market.zones import ZoneCode
from rvpp.portfolio.owners import ChargeSettings, Owner
from rvpp.values import Frozen

RESERVE: tuple[LedgerAccount, ...] = (Market.RESERVE, "undelivered", "activation")
LINES = {
    "energy": "Energy",
    "reserve": "Reserve",
    "imbalance": "Imbalance",
    "contracts": "Contracts",
    "fee": "The desk's fee",
    "charges": "The operators' charges",
    "corrections": "Corrections",
}
NO_TAX_INVOICE = "This is no tax invoice."


class Amounts(Frozen):
    """Some units' money over a day or more, before any rounding."""

    output_mwh: float = 0.0
    energy_eur: float = 0.0
    reserve_eur: float = 0.0
    imbalance_eur: float = 0.0
    fee_eur: float = 0.0
    contracts_eur: dict[str, float] = Field(default_factory=dict)
    charges_eur: dict[str, float] = Field(default_factory=dict)
    cash_eur: float = 0.0
    """What the markets and the contracts paid the desk for the same."""
    delayed_eur: float = 0.0
    """What the statement has beyond that, on a stand-in for a meter."""
    netting_saved_eur: float = 0.0
    tax_eur: float = 0.0

    @classmethod
    def total(cls, parts: Iterable[Self]) -> Self:
        sums: dict[str, Any] = {key: defaultdict(float) if isinstance(zero, dict) else zero for key, zero in cls()}
        for part in parts:
            for key, amount in vars(part).items():
                if isinstance(amount, dict):
                    for name, eur in amount.items():
                        sums[key][name] += eur
                else:
                    sums[key] += amount
        return cls(**sums)

    @property
    def lines_eur(self) -> dict[str, float]:
        """Returns whole cents. Each contract and each charge is rounded by itself, since each is printed."""
        lines_eur = {
            "energy": self.energy_eur,
            "reserve": self.reserve_eur,
            "imbalance": self.imbalance_eur,
            "contracts": sum(in_cents(self.contracts_eur).values()),
            "fee": self.fee_eur,
            "charges": sum(in_cents(self.charges_eur).values()),
        }
        return in_cents(lines_eur)

    @property
    def due_eur(self) -> float:
        return cents(sum(self.lines_eur.values()))


class BilledDay(Frozen):
    revision: int
    """Of the day's settlement. It is 0 for a day that is not settled yet."""
    units: tuple[str, ...]
    unmeasured: tuple[str, ...] = ()
    amounts: Amounts


class Correction(Frozen):
    """A change to one day of a closed month."""

    day: date
    cause: str
    eur: float
    billed: BilledDay
    """The day as it is billed from here on."""


class Terms(Frozen):
    """A month keeps the terms that it was closed on, also for its corrections."""

    owner: Owner
    charges: ChargeSettings
    zone: ZoneCode

    def tariff(self) -> Tariff:
        return Tariff(self.charges, self.zone)


class Bill(Frozen):
    portfolio: str
    month: date
    terms: Terms
    days: dict[date, BilledDay]
    monthly: Amounts
    """The fees that belong to no day."""
    corrections: tuple[Correction, ...] = ()
    lines_eur: dict[str, float]
    due_eur: float
    waiting: dict[date, str] = Field(default_factory=dict)
    """The days that keep it from being closed, each with the reason."""
    is_provisional: bool = False
    simulated: bool = False
    backfilled: bool = False
    notes: tuple[str, ...] = ()
    closed_at: datetime | None = None
    closed_by: str | None = None

    @property
    def owner(self) -> str:
        return self.terms.owner.name

    @property
    def status(self) -> str:
        return "closed" if self.closed_at else "provisional" if self.is_provisional else "open"

    @property
    def total(self) -> Amounts:
        return month_total(self.days, self.monthly)


def month_total(days: Mapping[date, BilledDay], monthly: Amounts) -> Amounts:
    return Amounts.total([monthly, *(days[day].amounts for day in sorted(days))])


def billed_day(day: date, revision: int, lines: Sequence[Line], owner: Owner, tariff: Tariff) -> BilledDay:
    """Returns what one owner's lines of a day come to. Each must have its `billing`."""
    eur: dict[str, float] = defaultdict(float)
    contracts_eur: dict[str, float] = defaultdict(float)
    charges_eur: dict[str, float] = defaultdict(float)
    output_mwh = 0.0
    for line, billing in ((line, line.billing) for line in lines if line.billing):
        energy_eur = sum(line.eur.get(account, 0.0) for account in TRADED)
        reserve_eur = sum(line.eur.get(account, 0.0) for account in RESERVE)
        netted_eur = line.eur.get("imbalance", 0.0)
        cash_eur = energy_eur + reserve_eur + netted_eur + line.eur.get("contracts", 0.0)
        imbalance_eur = 0.0
        if billing.is_measured:
            if owner.imbalance == "none":
                energy_eur += billing.at_day_ahead_eur
            else:
                imbalance_eur = netted_eur if owner.imbalance == "netted" else billing.alone_eur
            agreed_eur = billing.at_day_ahead_eur if owner.imbalance == "none" else imbalance_eur
            eur["netting_saved_eur"] += 0.0 if owner.imbalance == "alone" else agreed_eur - billing.alone_eur
            output_mwh += billing.output_mwh
        income_eur = energy_eur + reserve_eur + imbalance_eur + sum(billing.by_contract_eur.values())
        billed_cash_eur = cash_eur if billing.is_measured else cents(income_eur)
        eur["energy_eur"] += energy_eur
        eur["reserve_eur"] += reserve_eur
        eur["imbalance_eur"] += imbalance_eur
        eur["cash_eur"] += billed_cash_eur
        eur["delayed_eur"] += cash_eur - billed_cash_eur
        eur["tax_eur"] += 0.0 if billing.is_demand else tariff.rate("tax_share", day) * income_eur
        _add(contracts_eur, billing.by_contract_eur)
        _add(charges_eur, tariff.of_a_day(billing, day))
    return BilledDay(
        revision=revision,
        units=[line.unit for line in lines],
        unmeasured=[line.unit for line in lines if line.billing and not line.billing.is_measured],
        amounts=Amounts(
            output_mwh=output_mwh,
            fee_eur=-owner.fee_eur_mwh * output_mwh,
            contracts_eur=contracts_eur,
            charges_eur=charges_eur,
            **eur,
        ),
    )


def cents(eur: float) -> float:
    return round(eur, 2) + 0.0


def in_cents(eur: Mapping[str, float]) -> dict[str, float]:
    return {name: cents(amount) for name, amount in eur.items()}


def _add(sums_eur: dict[str, float], more_eur: Mapping[str, float]) -> None:
    for name, eur in more_eur.items():
        sums_eur[name] += eur
