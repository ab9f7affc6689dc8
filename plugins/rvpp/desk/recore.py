"""A year's equivalent hours of each plant under RECORE, from its settled days."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from rvpp import clock
from rvpp.account.lines import Line
from rvpp.account.postings import Ledger, LedgerAccount
from rvpp.account.recore import hours_left_out, support_share
from rvpp.arrays import Array, Mask
from rvpp.desk.gather import day_ahead_by_quarter
from rvpp.desk.statement import statement
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, DeliveryDay, days_between, madrid_date
from rvpp.portfolio.contracts import Contract
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit
from rvpp.store.runs import Store
from rvpp.store.settlements import settlement_of
from rvpp.values import Frozen

_CUTS: tuple[LedgerAccount, ...] = ("operator", "restriction")


class PlantHours(Frozen):
    unit: str
    contract: str
    days: int
    output_mwh: float
    left_out_mwh: float
    """What it gave during the runs of negative prices."""
    restricted_mwh: float
    """What REE's restrictions cut outside those runs, which counts as if it had been given."""
    hours: float
    min_hours: float | None
    support_share: float | None
    """If the year ended now."""


class RecoreYear(Frozen):
    portfolio: str
    year: int
    simulated: bool
    plants: tuple[PlantHours, ...]
    uncounted_days: tuple[date, ...]
    """Past days of a contract that have no settlement, and so count nothing."""
    unpriced_days: tuple[date, ...]
    """Settled days whose prices the source no longer has, so that nothing of them is left out."""


def recore_year(portfolio: Portfolio, year: int) -> RecoreYear:
    contracts = [contract for contract in portfolio.contracts if contract.kind == "recore"]
    if not contracts:
        raise BadInput(f'{portfolio.name} has no contract with kind = "recore". Add one for its plants.')
    first, last = date(year, 1, 1), date(year, 12, 31)
    whole = statement(portfolio, first, last)
    left_out, unpriced = _runs(portfolio, first, last)
    store = Store(portfolio.address("store"))
    sums_mwh: dict[tuple[str, str], list[Array]] = defaultdict(list)
    for day, lines in whole.lines.items():
        covered = list(_covered(portfolio, contracts, day, lines))
        is_plain = not left_out[day].any() and not any(_may_differ(line) for _, _, line in covered)
        ledgers = (
            {} if is_plain else settlement_of(store, whole.settled[day]).ledger.by_unit(line.unit for line in lines)
        )
        for contract, unit, line in covered:
            mwh = np.array([line.produced_mwh, 0, 0]) if is_plain else _of_a_day_mwh(ledgers[line.unit], left_out[day])
            sums_mwh[contract.name, unit.name].append(mwh)
    past = [day for day in days_between(first, last) if day < madrid_date(clock.now()) and day not in whole.lines]
    return RecoreYear(
        portfolio=portfolio.name,
        year=year,
        simulated=whole.simulated,
        plants=[
            _plant_hours(contract, unit, sums_mwh[contract.name, unit.name])
            for contract in contracts
            if contract.touches(first, last)
            for unit in portfolio.units_in(contract.units)
        ],
        uncounted_days=[day for day in past if any(contract.holds_on(day) for contract in contracts)],
        unpriced_days=[day for day in unpriced if day in whole.lines],
    )


def _runs(portfolio: Portfolio, first: date, last: date) -> tuple[dict[date, Mask], list[date]]:
    """Returns each day's periods that are left out, and the days that lack a price."""
    days = days_between(first - ONE_DAY, last + ONE_DAY)
    prices = day_ahead_by_quarter(portfolio, days[0], days[-1])
    is_left_out = hours_left_out(np.concatenate([prices[day] for day in days]))
    by_day = np.split(is_left_out, np.cumsum([len(prices[day]) // 4 for day in days])[:-1])
    by_period = {
        day: np.repeat(hours, DeliveryDay(day).periods_per_hour) for day, hours in zip(days, by_day, strict=True)
    }
    return by_period, [day for day in days if np.isnan(prices[day]).any()]


def _covered(
    portfolio: Portfolio, contracts: list[Contract], day: date, lines: tuple[Line, ...]
) -> Iterator[tuple[Contract, Unit, Line]]:
    by_name = {line.unit: line for line in lines}
    for contract in contracts:
        for unit in portfolio.units_in(contract.units) if contract.holds_on(day) else ():
            yield from ((contract, unit, by_name[name]) for name in (unit.name, *unit.former_names) if name in by_name)


def _may_differ(line: Line) -> bool:
    """Says whether a unit's count may be other than its line's output, so that its postings must be read."""
    has_storage = line.store is not None or line.storage_mw is not None
    return has_storage or any(cut in line.eur for cut in _CUTS)


def _of_a_day_mwh(own: Ledger, is_left_out: Mask) -> Array:
    output_mwh = own.output_mwh()
    cut_mwh = -own.mwh(*_CUTS).clip(max=0)
    return np.array([output_mwh.sum(), output_mwh[is_left_out].sum(), cut_mwh[~is_left_out].sum()])


def _plant_hours(contract: Contract, unit: Unit, days_mwh: list[Array]) -> PlantHours:
    output_mwh, left_out_mwh, restricted_mwh = sum(days_mwh, np.zeros(3)).round(3) + 0.0
    hours = round((output_mwh - left_out_mwh + restricted_mwh) / unit.size_mw, 2)
    return PlantHours(
        unit=unit.name,
        contract=contract.name,
        days=len(days_mwh),
        output_mwh=output_mwh,
        left_out_mwh=left_out_mwh,
        restricted_mwh=restricted_mwh,
        hours=hours,
        min_hours=contract.min_hours,
        support_share=support_share(contract, hours),
    )
