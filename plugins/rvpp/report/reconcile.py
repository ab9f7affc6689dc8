"""A counterparty's figures beside our statement."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import isclose

from rvpp.account.lines import Line, added_up
from rvpp.desk.statement import statement
from rvpp.errors import BadInput
from rvpp.grouped_warnings import some_names
from rvpp.portfolio.model import Portfolio
from rvpp.report.statement import figures
from rvpp.sources.formats import ree_settlement
from rvpp.sources.formats.billed import RATIOS, Amount, Invoice, WrongTotal
from rvpp.sources.formats.invoices import read_invoice
from rvpp.sources.formats.recognise import operators_kind
from rvpp.tables.schema import Options
from rvpp.values import Frozen

COLUMNS = [key for key in figures(added_up("", ())) if key not in ("note", "owner")]
_OUR_ROUNDING_MWH = 0.0005
_HALF_A_CENT = 0.005
_FLOAT_NOISE = 1e-6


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
    agrees: bool
    """Something was compared, nothing differs, and both sides have the same days."""
    compared: int
    """How many figures both sides have."""
    differences: list[Difference]
    only_ours: list[date]
    only_theirs: dict[date, str]
    """With the reason why we have nothing."""
    wrong_totals: list[WrongTotal]
    ignored_columns: list[str]
    ignored_sheets: list[str]
    ignored_segments_eur: dict[str, float]
    notes: list[str]
    """How REE's units were matched with ours."""
    unknown_units: list[str]
    """Names in the table that none of the compared units has."""

    @property
    def faults(self) -> list[str]:
        """Returns what is amiss beside the differences, in words."""
        faults = [str(total) for total in self.wrong_totals]
        if self.unknown_units:
            faults.append(f"The table names {some_names(self.unknown_units)}, and the statement has no such unit.")
        if not self.compared:
            faults.append(f"Nothing was compared: no figure from {self.first} to {self.last} is on both sides.")
        return faults

    @property
    def remarks(self) -> list[str]:
        """Returns the notes, and what was left out, in words."""
        segments = [f"{segment} ({eur:,.2f} EUR)" for segment, eur in self.ignored_segments_eur.items()]
        ignored = {"columns": self.ignored_columns, "sheets": self.ignored_sheets, "segments": segments}
        left_out = [f"These {kind} are not compared: {', '.join(names)}." for kind, names in ignored.items() if names]
        return self.notes + left_out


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
    """Compares by default the whole months that a table touches, so that a day missing at its end shows too."""
    invoice, notes = _read(portfolio, raw, Options(origin, decimal=decimal, day_first=day_first), owner)
    ours = statement(portfolio, first or invoice.span[0], last or invoice.span[1], owner=owner)
    days = sorted({day for day, _ in invoice.amounts if ours.first <= day <= ours.last})
    billed_days = {
        day for (day, _), own in invoice.amounts.items() if any(sum_.value is not None for sum_ in own.values())
    }
    pairs = [pair for day in days for pair in _side_by_side(portfolio, ours.lines.get(day, ()), invoice, day)]
    compared = sum(None not in (pair.ours, pair.theirs) for pair, _ in pairs)
    differences = [pair for pair, allowance in pairs if abs((pair.ours or 0) - (pair.theirs or 0)) > allowance]
    only_ours = [day for day in ours.lines if day not in days]
    only_theirs = {day: ours.why_left_out(day) for day in days if day in billed_days and day not in ours.lines}
    return Reconciled(
        first=ours.first,
        last=ours.last,
        simulated=ours.simulated,
        agrees=compared > 0 and not (differences or only_ours or only_theirs or invoice.wrong_totals),
        compared=compared,
        differences=differences,
        only_ours=only_ours,
        only_theirs=only_theirs,
        wrong_totals=invoice.wrong_totals,
        ignored_columns=invoice.ignored_columns,
        ignored_sheets=invoice.ignored_sheets,
        ignored_segments_eur=invoice.ignored_segments_eur,
        notes=notes,
        unknown_units=_unknown_units(portfolio, invoice, ours.by_unit, owner),
    )


def _unknown_units(portfolio: Portfolio, invoice: Invoice, lines: Sequence[Line], owner: str | None) -> list[str]:
    def is_known(name: str) -> bool:
        is_todays = any(owner in (None, unit.owner) for unit in portfolio.units_named(name))
        return is_todays or bool(_lines_of(portfolio, lines, name))

    return [name for name in invoice.columns_by_unit if name and not is_known(name)]


def _read(portfolio: Portfolio, raw: bytes, options: Options, owner: str | None) -> tuple[Invoice, list[str]]:
    """Returns REE's settlement or any other table as an invoice, and notes on how its units were matched."""
    if (entries := ree_settlement.read_entries(raw, options)) is not None:
        our_names, notes = _matched(portfolio, ree_settlement.imbalance_units(entries), options.origin, owner)
        if owner:
            others = {unit.bidding_unit for unit in portfolio.units if unit.owner != owner}
            entries = entries[~entries["unit"].map(our_names).isin(others)]
        if entries.empty:
            raise BadInput(f"{options.origin} has no unit that is {owner}'s alone. Compare it without an owner.")
        return ree_settlement.as_invoice(entries, our_names), notes
    names = {name for unit in portfolio.units for name in (unit.name, *unit.former_names, *unit.sides)}
    try:
        return read_invoice(
            raw, options.origin, COLUMNS, names, day_first=options.day_first, decimal=options.decimal
        ), []
    except BadInput:
        if kind := operators_kind(raw, options.origin):
            fault = f"{options.origin} is an operator's {kind} file, which is not compared with a statement."
            raise BadInput(f"{fault} Give an invoice, or REE's reganecu or reganecuQH.") from None
        raise


def _matched(
    portfolio: Portfolio, codes: list[str], origin: str, owner: str | None
) -> tuple[dict[str, str], list[str]]:
    """Returns our bidding unit for each of REE's codes, and notes. A lone unknown code is the balance party's."""
    # A battery's purchases are on one line with its sales.
    ours = {portfolio.programming_unit(name): unit.bidding_unit for unit in portfolio.units for name in unit.sides}
    unknown = [code for code in codes if code not in ours]
    if not codes:
        return {}, [f"{origin} has no entry of the segment {ree_settlement.IMBALANCE}, which is imbalance."]
    if len(codes) == 1 and unknown:
        if owner:
            fault = f"{origin} bills the imbalance of the whole balance party {codes[0]}, and not an owner's."
            raise BadInput(f"{fault} Compare it without an owner, or give a unit that programming_unit.")
        return {codes[0]: ""}, [
            f"{codes[0]} is no unit's programming_unit, so it is compared with the whole portfolio."
        ]
    notes = []
    if unknown:
        notes.append(f"No unit has the programming_unit {', '.join(unknown)}. Set it on any that is ours.")
    due = {unit.bidding_unit for unit in portfolio.units if owner in (None, unit.owner)}
    if unnamed := sorted(due - {ours.get(code) for code in codes}):
        notes.append(f"{origin} has no imbalance of {', '.join(unnamed)}, so that is not compared.")
    return ours, notes


def _side_by_side(
    portfolio: Portfolio, of_the_day: Sequence[Line], invoice: Invoice, day: date
) -> Iterator[tuple[Difference, float]]:
    """Yields each figure, and how far rounding can make it differ. A unit that their other days have is due too."""
    has_a_total = (day, None) in invoice.amounts
    for unit, columns in invoice.columns_by_unit.items() if of_the_day else ():
        lines = _lines_of(portfolio, of_the_day, unit)
        theirs = invoice.amounts.get((day, unit))
        if theirs is None and (unit is None or has_a_total or not lines):
            continue
        total = lines[0] if len(lines) == 1 else added_up("", lines).of_several_units()
        own = figures(total) if lines else {}
        for column, amount in (theirs or dict.fromkeys(columns, Amount(None, 0.0))).items():
            if amount.value is not None or column not in RATIOS:
                pair = Difference(day=day, unit=unit, column=column, ours=own.get(column), theirs=amount.value)
                yield pair, amount.rounding + len(lines) * _our_rounding(column, amount) + _FLOAT_NOISE


def _our_rounding(column: str, theirs: Amount) -> float:
    """Returns how far each of our lines may be rounded. One amount in cents must be ours to the cent."""
    if column.endswith("_eur"):
        return 0.0 if isclose(theirs.rounding, _HALF_A_CENT) else _HALF_A_CENT
    return _OUR_ROUNDING_MWH if column.endswith("_mwh") else 0.0


def _lines_of(portfolio: Portfolio, lines: Sequence[Line], name: str | None) -> list[Line]:
    """Returns the lines of a unit by any of its names, or of a bidding unit."""
    if name is None:
        return list(lines)
    names = {name} | {alias for unit in portfolio.units_named(name) for alias in (unit.name, *unit.former_names)}
    return [line for line in lines if line.unit in names]
