"""A counterparty's figures beside our statement."""

from collections.abc import Sequence
from datetime import date

from rvpp.account.lines import Line, added_up
from rvpp.desk.statement import Statement, statement
from rvpp.market.calendar import end_of_month
from rvpp.portfolio.model import Portfolio
from rvpp.report.statement import figures
from rvpp.sources.formats.invoices import Invoice, read_invoice
from rvpp.values import Frozen

COLUMNS = [key for key in figures(added_up("", ())) if key not in ("note", "owner")]
_OUR_ROUNDING_MWH = 0.0005
_HALF_A_CENT = 0.005


class Difference(Frozen):
    day: date
    unit: str | None
    """None for a row of the whole portfolio."""
    column: str
    ours: float | None
    theirs: float | None


class Reconciled(Frozen):
    first: date
    last: date
    simulated: bool
    compared: int
    """How many figures both sides have."""
    differences: list[Difference]
    only_ours: list[date]
    only_theirs: dict[date, str]
    """With the reason why we have nothing."""
    ignored_columns: list[str]


def reconcile(
    portfolio: Portfolio,
    raw: bytes,
    origin: str,
    *,
    first: date | None = None,
    last: date | None = None,
    owner: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Reconciled:
    """By default over the whole months that the table touches, so that a day missing at its end shows too."""
    names = {name for unit in portfolio.units for name in (unit.name, *unit.former_names, *unit.sides)}
    invoice = read_invoice(raw, origin, COLUMNS, names, day_first=day_first, decimal=decimal)
    days = sorted({day for day, _ in invoice.amounts})
    ours = statement(portfolio, first or days[0].replace(day=1), last or end_of_month(days[-1]), owner=owner)
    days = [day for day in days if ours.first <= day <= ours.last]
    pairs = [pair for day in days if day in ours.lines for pair in _side_by_side(portfolio, ours, invoice, day)]
    return Reconciled(
        first=ours.first,
        last=ours.last,
        simulated=ours.simulated,
        compared=sum(None not in (pair.ours, pair.theirs) for pair, _ in pairs),
        differences=[pair for pair, slack in pairs if abs((pair.ours or 0) - (pair.theirs or 0)) > slack],
        only_ours=[day for day in ours.lines if day not in days],
        only_theirs={day: ours.why_left_out(day) for day in days if day not in ours.lines},
        ignored_columns=invoice.ignored,
    )


def _side_by_side(portfolio: Portfolio, ours: Statement, invoice: Invoice, day: date) -> list[tuple[Difference, float]]:
    """Each figure, and by how much rounding can make it differ. A unit that their other days have is due here too."""
    pairs, has_a_total = [], (day, None) in invoice.amounts
    for unit in invoice.units:
        lines, theirs = _lines_of(portfolio, ours.lines[day], unit), invoice.amounts.get((day, unit))
        if theirs is None and (unit is None or has_a_total or not lines):
            continue
        total = lines[0] if len(lines) == 1 else added_up("", lines).of_several_units()
        own = figures(total) if lines else {}
        for column in invoice.rounding if theirs is None else theirs:
            pair = Difference(
                day=day, unit=unit, column=column, ours=own.get(column), theirs=(theirs or {}).get(column)
            )
            ours_rounded = _OUR_ROUNDING_MWH * len(lines) * column.endswith("_mwh")
            if column.endswith("_eur") and invoice.rounding[column] < _HALF_A_CENT:
                ours_rounded = _HALF_A_CENT * len(lines)
            pairs.append((pair, invoice.rounding[column] + ours_rounded + 1e-6))
    return pairs


def _lines_of(portfolio: Portfolio, lines: Sequence[Line], unit: str | None) -> list[Line]:
    """Of a unit by any of its names, or of a bidding unit."""
    if unit is None:
        return list(lines)
    names = {unit} | {each for one in portfolio.units_named(unit) for each in (one.name, *one.former_names)}
    return [line for line in lines if line.unit in names]
