"""The fleet: what every portfolio earned, how balanced it is, what it has open, and whose forecasts miss."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rvpp.account.open_energy import total_open_mw
from rvpp.desk.gaps import Gap, gaps
from rvpp.desk.gather import Gatherer
from rvpp.desk.prefetch import prefetch_open_days
from rvpp.errors import BadInput, RvppError
from rvpp.forecast.errors import AS_BID, ForecastErrors
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, days_between, end_of_month, madrid_date
from rvpp.portfolio.folder import Broken
from rvpp.portfolio.model import Portfolio
from rvpp.store import files
from rvpp.store.names import installed_in
from rvpp.store.record import Brief
from rvpp.store.runs import Damaged, Store
from rvpp.store.settled import Settled
from rvpp.store.settlements import last_settlements
from rvpp.store.upgrade import with_balance, with_forecast_errors

Data = dict[str, Any]


class Sums(NamedTuple):
    days: int = 0
    net_eur: float = 0.0
    net_imbalance_mwh: float = 0.0
    imbalance_mwh: float = 0.0
    output_mwh: float = 0.0

    @classmethod
    def of(cls, settled: Settled) -> "Sums":
        mwh = settled.balance
        balance = (mwh.net_mwh, mwh.absolute_mwh, mwh.output_mwh) if mwh else ()
        return cls(1, round(settled.money.net_eur, 2), *balance)

    def as_data(self) -> Data:
        share = round(self.net_imbalance_mwh / self.output_mwh, 4) if self.output_mwh else None
        rounded = {key: round(value, 2 if key.endswith("eur") else 3) for key, value in self._asdict().items()}
        return rounded | {"net_imbalance_share": share}


@dataclass
class FleetRow:
    """One portfolio, in one month and the eleven before it."""

    portfolio: str
    seen_at: datetime
    simulated: bool = False
    days: dict[date, Sums] = field(default_factory=dict)
    months: dict[date, Sums] = field(default_factory=dict)
    unsent_days: int = 0
    misses: dict[tuple[str, str], ForecastErrors] = field(default_factory=dict)
    """Over the month, by plant and vendor."""
    open_mw: float | None = None
    """In the period that is running."""
    open_mwh: float | None = None
    """Short and long together, from that period to the end of what has been traded."""
    errors: list[str] = field(default_factory=list)
    gaps: dict[date, Gap] = field(default_factory=dict)
    is_counted: bool = False
    """Its file and its store could be read, so its money is in the sums."""


def usual_month(now: datetime) -> date:
    """Yesterday's, since today cannot have been settled."""
    return (madrid_date(now) - ONE_DAY).replace(day=1)


def fleet_row(portfolio: Portfolio, now: datetime, month: date, *, backfilled: bool = False) -> FleetRow:
    row = FleetRow(portfolio.name, now)
    first = (month.replace(year=month.year - 1, day=28) + 4 * ONE_DAY).replace(day=1)
    try:
        with prefetch_open_days(portfolio, madrid_date(now), settled_since=first, run_since=first):
            _add_money(row, portfolio, first, month, backfilled)
            row.is_counted = True
            _add_open(row, portfolio, now)
    except (RvppError, OSError) as error:
        row.errors.append(str(error))
    return row


def fleet_in(folder: Path, now: datetime, month: date | None = None, *, backfilled: bool = False) -> Data:
    """Of every portfolio in a folder. One whose file is broken has only its error."""
    (portfolios, broken), month = installed_in(folder), month or usual_month(now)
    if not portfolios:
        raise BadInput(broken[0].error if broken else f"{folder} holds no portfolio file.")
    rows = [fleet_row(portfolio, now, month, backfilled=backfilled) for portfolio in portfolios]
    return fleet_data([*rows, *broken_rows(broken, now)], month)


def broken_rows(broken: Iterable[Broken], now: datetime) -> list[FleetRow]:
    return [FleetRow(file.name, now, errors=[file.error]) for file in broken]


def fleet_data(rows: Sequence[FleetRow], month: date) -> Data:
    """Each list of portfolios, plants or vendors has the worst first."""
    portfolios = [
        {
            "portfolio": row.portfolio,
            **row.months.get(month, Sums()).as_data(),
            **{key: getattr(row, key) for key in ("open_mw", "open_mwh", "unsent_days", "simulated", "errors")},
            "as_of": row.seen_at,
            "counted": row.is_counted,
            "gaps": {day: gap for day, gap in row.gaps.items() if day >= month},
        }
        for row in rows
    ]
    misses = [(row.portfolio, plant, vendor, miss) for row in rows for (plant, vendor), miss in row.misses.items()]
    by_vendor = _grouped((vendor, miss) for _, _, vendor, miss in misses if vendor != AS_BID)
    plants = [
        {"portfolio": portfolio, "plant": plant, "vendor": vendor or None, **_shares(miss)}
        for portfolio, plant, vendor, miss in misses
    ]
    vendors = [
        {"vendor": name, "plants": len(own), **_shares(ForecastErrors(*_added(own)))} for name, own in by_vendor.items()
    ]
    months = _by_date(row.months for row in rows)
    return {
        "month": f"{month:%Y-%m}",
        "simulated": any(row.simulated for row in rows),
        "total": months.get(month, Sums()).as_data(),
        "not_counted": [row.portfolio for row in rows if not row.is_counted],
        "gaps": [{"day": day, "portfolio": row.portfolio, "why": gap} for row in rows for day, gap in row.gaps.items()],
        "whole": all(row.is_counted and max(row.gaps, default=date.min) < month for row in rows),
        "unsent_days": sum(row.unsent_days for row in rows),
        "open_mw": _total(row.open_mw for row in rows),
        "open_mwh": _total(row.open_mwh for row in rows),
        "days": [{"day": day, **sums.as_data()} for day, sums in _by_date(row.days for row in rows).items()],
        "months": [{"month": f"{first:%Y-%m}", **sums.as_data()} for first, sums in months.items()],
        "portfolios": sorted(
            portfolios, key=lambda one: (not one["errors"], not one["gaps"], not one["days"], one["net_eur"])
        ),
        "plants": sorted(plants, key=lambda one: -one["error_share"]),
        "vendors": sorted(vendors, key=lambda one: -one["error_share"]),
    }


def _add_money(row: FleetRow, portfolio: Portfolio, first: date, month: date, backfilled: bool) -> None:
    store = Store(portfolio.address("store"))
    settlements, damaged = last_settlements(store, first, end_of_month(month))
    row.errors += [one.error for one in damaged[:3]]
    briefs, lost = _runs_of_unsettled_days(store, settlements, first, end_of_month(month))
    every_gap = gaps(portfolio, briefs, settlements, [*damaged, *lost], row.seen_at)
    row.gaps = {day: gap for day, gap in every_gap.items() if day <= end_of_month(month)}
    row.unsent_days = sum(day >= month and not one.live for day, one in settlements.items())
    counted = {day: with_balance(store, one) for day, one in settlements.items() if one.live or backfilled}
    row.simulated |= any(one.simulated for one in counted.values())
    row.days = {day: Sums.of(one) for day, one in counted.items() if day >= month}
    by_month = _grouped((day.replace(day=1), Sums.of(one)) for day, one in counted.items())
    row.months = {first: Sums(*_added(own)) for first, own in by_month.items()}
    names = {former: unit.name for unit in portfolio.units for former in unit.former_names}
    by_plant = _grouped(
        ((names.get(plant, plant), vendor), miss)
        for day in row.days
        for plant, by_vendor in (with_forecast_errors(store, counted[day]).misses or {}).items()
        for vendor, miss in by_vendor.items()
        if miss.full_load_mwh
    )
    row.misses = {key: ForecastErrors(*_added(own)) for key, own in by_plant.items()}


def _runs_of_unsettled_days(
    store: Store, settlements: dict[date, Settled], first: date, last: date
) -> tuple[list[Brief], list[Damaged]]:
    """Reads no run of a settled day, which is nearly every one."""
    with_runs = set(files.names(store.root / "records"))
    unsettled = [day for day in days_between(first, last) if not (day in settlements and settlements[day].live)]
    by_day = [store.briefs(day, day) for day in unsettled if str(day) in with_runs]
    return [brief for briefs, _ in by_day for brief in briefs], [file for _, lost in by_day for file in lost]


def _add_open(row: FleetRow, portfolio: Portfolio, now: datetime) -> None:
    gatherer = Gatherer(portfolio, now, fetches=())
    today = madrid_date(now)
    for day in (today, today + ONE_DAY):
        if now < portfolio.schedule.gate(day, FIRST) or not gatherer.may_have_a_position(day):
            continue
        account = gatherer.account(day)
        ahead_mw = total_open_mw(account)[~account.facts.is_over]
        if not np.isnan(ahead_mw).all():
            mwh = float(np.nansum(np.abs(ahead_mw))) * account.facts.delivery.period_hours
            row.open_mwh = round((row.open_mwh or 0) + mwh, 3)
            row.simulated |= account.facts.simulated
        if day == today and not np.isnan(ahead_mw[0]):
            row.open_mw = round(float(ahead_mw[0]), 3) + 0.0


def _shares(miss: ForecastErrors) -> dict[str, float]:
    """Of `max_mw`, so that large and small plants compare."""
    return {
        "error_share": round(miss.error_mwh / miss.full_load_mwh, 4),
        "bias_share": round(miss.bias_mwh / miss.full_load_mwh, 4),
    }


def _by_date(tables: Iterable[dict[date, Sums]]) -> dict[date, Sums]:
    grouped = _grouped(pair for table in tables for pair in table.items())
    return {day: Sums(*_added(grouped[day])) for day in sorted(grouped)}


def _grouped(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, list[Any]]:
    grouped = defaultdict(list)
    for key, value in pairs:
        grouped[key].append(value)
    return grouped


def _added(rows: Iterable[Sequence[float]]) -> list[Any]:
    return [sum(column) for column in zip(*rows, strict=True)]


def _total(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(sum(known), 3) if known else None
