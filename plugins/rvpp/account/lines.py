"""A statement's lines: postings added up by unit, in whole cents that add up to the portfolio's."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from rvpp.account.billing import Billing, billing_by_unit
from rvpp.account.postings import DELIVERED, ENERGY_AUCTIONS, TRADED, Ledger, LedgerAccount
from rvpp.account.settlement import Settlement
from rvpp.account.units.unit import StorageDay
from rvpp.arrays import Array
from rvpp.market.auctions import Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.trades import TRADE_MARKETS
from rvpp.values import Frozen

_OWN_COLUMN: tuple[LedgerAccount, ...] = (
    *ENERGY_AUCTIONS,
    "operator",
    "other",
    Market.RESERVE,
    "undelivered",
    "activation",
    *TRADE_MARKETS,
    "contracts",
)
_COLUMNS: dict[str, tuple[LedgerAccount, ...]] = {str(account): (account,) for account in _OWN_COLUMN}
_COLUMNS |= {"running": DELIVERED, "imbalance": ("imbalance",)}


class Line(Frozen):
    """One unit's day, or several such added up. Sales and output are positive."""

    unit: str
    offered_mwh: float
    sold_mwh: float
    produced_mwh: float
    curtailed_mwh: float | None
    """Not known of a plant that has a meter and no `actual`."""
    eur: dict[str, float]
    """By market, and then `activation`, `running`, `imbalance` and `undelivered`. Each is in whole cents."""
    cycles: float | None = None
    battery_mw: float | None = None
    imbalance_mwh: float | None = None
    """Its part of the portfolio's absolute imbalance."""
    bilateral_mwh: float = 0.0
    """The part of `sold_mwh` that is under contract."""
    activation_mwh: float = 0.0
    owner: str | None = None
    """As the portfolio had it when the day was bid."""
    store: StorageDay | None = None
    billing: Billing | None = None
    """Only where the portfolio had anything to bill."""

    @property
    def net_imbalance_mwh(self) -> float:
        return self.produced_mwh - self.sold_mwh - self.activation_mwh

    @property
    def storage_mw(self) -> float | None:
        """Returns the size of a unit that stores energy."""
        return self.battery_mw

    def of_several_units(self) -> Self:
        return self.replace(cycles=None, battery_mw=None)


def unit_lines(portfolio: Portfolio, settlement: Settlement) -> list[Line]:
    """Returns a line for each of the portfolio's units."""
    by_unit = settlement.ledger.by_unit(unit.name for unit in portfolio.units)
    eur = {column: [own.eur(*accounts).sum() for own in by_unit.values()] for column, accounts in _COLUMNS.items()}
    cents = _in_cents({column: amounts for column, amounts in eur.items() if any(amounts)})
    absolute_imbalance_mwh = _absolute_imbalance_mwh(settlement.ledger, by_unit)
    billing = billing_by_unit(portfolio, settlement) if portfolio.bills else {}
    lines = []
    for row, unit in enumerate(portfolio.units):
        own = by_unit[unit.name]
        delivered_mwh = own.mwh(*DELIVERED)
        curtailed_mwh = own.mwh("curtailed").sum()
        cycles = unit.cycles(delivered_mwh.clip(min=0).sum())
        line = Line(
            unit=unit.name,
            owner=unit.owner,
            offered_mwh=own.mwh("offered").sum(),
            sold_mwh=own.mwh(*TRADED).sum(),
            produced_mwh=delivered_mwh.sum(),
            curtailed_mwh=None if np.isnan(curtailed_mwh) else curtailed_mwh,
            eur={column: amounts[row] / 100 for column, amounts in cents.items()},
            cycles=cycles,
            battery_mw=None if cycles is None else unit.size_mw,
            store=settlement.storage_days.get(unit.name),
            bilateral_mwh=own.mwh("bilateral").sum(),
            activation_mwh=own.mwh("activation").sum(),
            imbalance_mwh=absolute_imbalance_mwh[unit.name].sum(),
            billing=billing.get(unit.name),
        )
        lines.append(line)
    return lines


def added_up(name: str, lines: Iterable[Line]) -> Line:
    """Returns the sum of some lines. An amount that any of them does not know is not known of the sum."""
    lines = list(lines)
    columns = dict.fromkeys(column for line in lines for column in line.eur)
    owners = {line.owner for line in lines}
    storing = [line for line in lines if line.storage_mw]
    storage_days = [dict(line.store) for line in lines if line.store]
    amounts_mwh = {key: [getattr(line, key) for line in lines] for key in Line.model_fields if key.endswith("_mwh")}
    return Line(
        unit=name,
        owner=owners.pop() if len(owners) == 1 else None,
        **{key: None if None in mwh else sum(mwh) for key, mwh in amounts_mwh.items()},
        eur={column: round(sum(line.eur.get(column, 0) for line in lines), 2) for column in columns},
        cycles=sum(line.cycles or 0 for line in storing) if storing else None,
        battery_mw=storing[-1].storage_mw if storing else None,
        store={key: sum(day[key] for day in storage_days) for key in StorageDay.model_fields} if storage_days else None,
    )


def _absolute_imbalance_mwh(ledger: Ledger, by_unit: dict[str, Ledger]) -> dict[str, Array]:
    """Returns each unit's part of what is left after netting. It goes to the units that erred that way."""
    netted_mwh = ledger.net_imbalance_mwh()
    weights = {name: (own.mwh("imbalance") * np.sign(netted_mwh)).clip(min=0) + 1e-12 for name, own in by_unit.items()}
    mwh_per_weight = np.abs(netted_mwh) / sum(weights.values())
    return {name: weight * mwh_per_weight for name, weight in weights.items()}


def _in_cents(eur: dict[str, list[float]]) -> dict[str, list[int]]:
    """Returns whole cents, such that the columns add up to the rounded net profit, and the units to their column."""
    sums_eur = [sum(column) for column in eur.values()]
    totals_cents = _apportioned(sums_eur, round(100 * sum(sums_eur)))
    return {name: _apportioned(eur[name], cents) for name, cents in zip(eur, totals_cents, strict=True)}


def _apportioned(eur: list[float], total_cents: int) -> list[int]:
    """Returns whole cents with that total. Any that rounding gains or loses go to the amounts rounded furthest."""
    exact_cents = 100 * np.array(eur)
    cents = np.round(exact_cents).astype(int)
    lacking = total_cents - int(cents.sum())
    furthest_first = np.argsort(np.sign(lacking) * (cents - exact_cents))
    cents[furthest_first[: abs(lacking)]] += np.sign(lacking)
    return list(map(int, cents))
