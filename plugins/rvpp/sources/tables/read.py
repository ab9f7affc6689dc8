"""A table -> its values by quarter-hour, and what was understood on the way."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pandas as pd

from rvpp.arrays import Array
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.sources import Table
from rvpp.sheets.cells import Cells, read_cells
from rvpp.sheets.numbers import decimal_mark, read_numbers
from rvpp.sources.resample import at_their_instants, cut_into_quarters, empty, known_rows, with_lengths
from rvpp.sources.tables import contracts, flags, omie, placing, repeats, rows, shapes, spans, units, values, zones
from rvpp.sources.tables.about import About
from rvpp.sources.tables.columns import Columns, rows_and_columns
from rvpp.sources.tables.dates import Unreadable
from rvpp.sources.tables.layout import Layout, lay_out
from rvpp.sources.tables.programmes import read_programme
from rvpp.sources.tables.times import Placed, read_stamps
from rvpp.sources.tables.understood import Understood


@dataclass(frozen=True)
class Parsed:
    frame: pd.DataFrame
    """`value`, and perhaps `low` and `high`, by quarter-hour. With `issued`, in Unix seconds, quarters may repeat."""
    understood: Understood | None = None
    notes: list[str] = field(default_factory=list)
    layout: str | None = None
    units: frozenset[str] = frozenset()
    """Of one of the operators' programmes: which kind it is, and every unit that it names."""


def read_table(raw: bytes, origin: str, table: Table, kind: Kind, about: About = About()) -> Parsed:
    if kind is Kind.PROGRAMME and (programme := read_programme(raw, origin)):
        return Parsed(programme.of(table.column or "", table.auction), layout=programme.layout, units=programme.units)
    cells = _cells(raw, origin, table.sheet)
    implied_mark: str | None
    if rewritten := omie.as_table(cells):
        if len(rewritten.rows) == 1:
            return Parsed(empty())
        whole, implied_mark = lay_out(rewritten, None), "."
    else:
        whole, implied_mark = _laid_out(raw, origin, table.sheet, table.time_column), cells.decimal
    if (found := rows_and_columns(whole, table, kind, about.bidding_units)) is None:
        return Parsed(empty())
    layout, columns = found
    table = spans.with_order_of_dates(table, layout, columns, kind)
    more = cells.doubts("sheet")
    frame = pd.DataFrame(
        {key: _numbers(layout, at, table, implied_mark, kind, more) for key, at in columns.numbers.items()}
    )
    frame, notes = values.without_sentinels(frame, origin, kind)
    frame, crossed = values.with_quantiles_in_order(frame, origin)
    more += crossed
    try:
        frame, placed = _in_time(frame, layout, columns, table, kind)
    except Unreadable as error:
        lines = [layout.body.index[layout.body[at].str.contains(error.text, regex=False)] for at in layout.body]
        line = min((found[0] for found in lines if len(found)), default="?")
        raise BadInput(f"{origin}, line {line}: '{error.text[:40]}' {error}") from None
    try:
        label = units.label_of(layout, columns.numbers["value"], table)
        conversion = units.conversion(label, layout.title, table, kind)
    except ValueError as error:
        raise BadInput(f"{origin}: {error}") from None
    are_amounts = kind is Kind.CONTRACT or (kind.is_award and not rows.is_an_operators_report(layout))
    if are_amounts:
        frame = repeats.each_once(frame, layout, columns, table, more)
        frame = repeats.with_twins_apart(frame, layout, columns, table)
    else:
        frame = _one_row_each(frame, layout, columns, table)
    are_starts = not placed.ends and placed.minutes is None
    may_be_spans = are_starts and (are_amounts or about.is_inflow) and not frame.empty
    are_spans = may_be_spans and spans.states_ends(layout, columns, kind) and not spans.are_seconds_apart(frame)
    frame = at_their_instants(frame) if kind is Kind.STORED else with_lengths(frame, ends=placed.ends)
    if are_starts:
        frame = spans.with_own_lengths(frame, whole, layout, columns, table, kind, is_inflow=about.is_inflow)
    if are_spans:
        frame = repeats.with_overlaps_apart(frame, layout, columns, table, may_add_up=are_amounts)
    frame = values.converted(values.differences(frame) if table.counter else frame, conversion)
    if frame.empty:
        return Parsed(empty(), notes=notes + more)
    understood = _understood(layout, columns, placed, frame, conversion, table)
    notes += _about_zones(layout, columns, placed, understood, table)
    notes += units.doubted_share(label, understood, kind)
    notes += units.overridden_energy(layout.label(columns.numbers["value"]), understood, table, kind)
    if are_spans and are_amounts:
        frame = spans.in_whole_quarters(frame)
    quarters, left_out = _by_quarter(contracts.within(frame, about.years) if kind is Kind.CONTRACT else frame, kind)
    if kind is Kind.CONTRACT and spans.states_ends(layout, columns, kind):
        quarters = contracts.with_none_between(quarters, frame, about.years)
    notes += [f"{origin}: {left_out} quarter-hours lack one of the rows to add up, and are left out."] * bool(left_out)
    return Parsed(quarters, understood, notes + more)


def without_duplicates(frame: pd.DataFrame, origin: str, remedy: str = "Keep one.") -> pd.DataFrame:
    """Rows of different issues or members are no duplicates."""
    frame = known_rows(frame)
    if frame.index.is_unique:
        return frame
    keys = pd.MultiIndex.from_arrays([frame.index, *(frame[key] for key in ("issued", "member") if key in frame)])
    if keys.is_unique:
        return frame
    spread = frame["value"].set_axis(keys).groupby(level=list(range(keys.nlevels))).agg(["min", "max"])
    if len(conflicts := spread[spread["max"] - spread["min"] > 1e-9]):
        (least, most), when = conflicts.iloc[0], conflicts.index.get_level_values(0)[0]
        raise BadInput(f"{origin} gives both {least:g} and {most:g} for {madrid_text(when)}. {remedy}")
    return frame[~keys.duplicated()]


@functools.lru_cache(maxsize=8)
def _cells(raw: bytes, origin: str, sheet: str | None) -> Cells:
    """Cached, like the layout, since a portfolio often reads several columns of one file."""
    return read_cells(raw, origin, sheet)


@functools.lru_cache(maxsize=8)
def _laid_out(raw: bytes, origin: str, sheet: str | None, time_column: str | None) -> Layout:
    layout = lay_out(shapes.with_date_in_one_column(_cells(raw, origin, sheet)), time_column)
    return shapes.with_a_row_for_each_period(layout)


def _numbers(layout: Layout, at: int, table: Table, implied_mark: str | None, kind: Kind, notes: list[str]) -> Array:
    marks = (decimal_mark(_one_by_one(layout.body[column])) for column in (at, *layout.others))
    mark = next(filter(None, chain([table.decimal], marks)), implied_mark)
    place, is_logged = f"{layout.origin}, column '{layout.headers[at]}'", kind.is_reading or kind is Kind.STORED
    numbers = read_numbers(layout.body[at], mark, place, notes, is_logged=is_logged)
    return flags.without_flagged(numbers, layout, at, notes) if is_logged else numbers


def _one_by_one(texts: "pd.Series[str]") -> Iterator[str]:
    """The first rows nearly always settle it."""
    yield from texts.head(20)
    yield from texts.unique()


def _in_time(
    frame: pd.DataFrame, layout: Layout, columns: Columns, table: Table, kind: Kind
) -> tuple[pd.DataFrame, Placed]:
    """The rows that have a value, by instant. `row` is their position in the table."""
    apart = [at for at in (columns.issued, columns.member) if at is not None]
    is_on_market_grid = kind in (Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE)
    if kind in (Kind.ACTIVATION, Kind.ACTIVATION_PRICE):
        is_on_market_grid = spans.is_a_log(columns.clock)
    key = (*apart, table.timezone, table.day_first, table.stamps, table.counter, is_on_market_grid)
    if key not in layout.memo:
        groups = np.asarray(layout.body.groupby(apart).ngroup() if apart else np.zeros(len(frame)), np.intp)
        layout.memo[key] = placing.place(layout, columns.clock, table, groups, is_on_market_grid=is_on_market_grid)
    placed: Placed = layout.memo[key]
    _require_placed(frame["value"].to_numpy(), layout, columns.clock, placed)
    frame = frame.assign(row=np.arange(len(frame)))
    if placed.minutes is not None:
        frame["minutes"] = placed.minutes
    if columns.member is not None:
        frame["member"] = layout.body[columns.member].factorize()[0]
    if columns.issued is not None:
        frame["issued"] = _issue_times(layout, columns.issued, table)
    frame.index = (
        placed.instants + pd.Timedelta(minutes=table.shift_minutes) if table.shift_minutes else placed.instants
    )
    return known_rows(frame[frame.index.notna()] if frame.index.hasnans else frame), placed


def _issue_times(layout: Layout, at: int, table: Table) -> Array:
    which, distinct = layout.body[at].factorize()
    zone = placing.zone_of(layout, [at], table)
    instants = read_stamps(pd.Series(distinct), zone, table.day_first, False, np.zeros(len(distinct), np.intp)).instants
    return np.asarray((instants - pd.Timestamp(0, tz="UTC")).total_seconds()[which])


def _require_placed(numbers: Array, layout: Layout, clock: placing.Clock, placed: Placed) -> None:
    origin, lines = layout.origin, layout.body.index
    # A table with 25 periods a day fills the last one of an ordinary day with zero.
    lost = placed.instants.isna() & ~np.isnan(numbers) & ((numbers != 0) | (clock.periods is None))
    if lost.any() and clock.periods is not None:
        period, day = clock.periods[lost].iloc[0], clock.stamps[lost].iloc[0]
        raise BadInput(f"{origin}, line {lines[lost][0]}: '{period}' is past the last period of {day}. Remove it.")
    if lost.any():
        raise BadInput(
            f"{origin}, line {lines[lost][0]}: '{clock.stamps[lost].iloc[0]}' does not exist in {placed.zone}, "
            'whose clocks skip that hour. If the times are UTC, set timezone = "UTC".'
        )
    if (unsure := placed.unsure) is not None and unsure.any():
        texts = clock.stamps[unsure].to_numpy()
        if (pd.Series(numbers[unsure]).groupby(texts).nunique() > 1).any():
            raise BadInput(
                f"{origin}: '{texts[0]}' occurs twice when the clocks go back, and the rows are "
                "in no order that tells which is which. Sort them by time, or add UTC offsets."
            )


def _one_row_each(frame: pd.DataFrame, layout: Layout, columns: Columns, table: Table) -> pd.DataFrame:
    """Overlapping exports repeat rows, which count once. Rows that differ are never chosen between."""
    if (
        table.add_up
        and columns.member is None
        and len(frame)
        and frame.index.duplicated().mean() > rows.REPEATS_OF_MEMBERS
    ):
        frame = frame.assign(member=frame.groupby(level=0).cumcount())
    remedy = "Keep one."
    if not table.add_up and not frame.index.is_unique:
        taken = [*columns.clock.columns, *columns.numbers.values()]
        if (other := rows.member_column(layout, columns.clock.columns, taken)) is not None and other != columns.issued:
            name = layout.headers[other]
            remedy = f"The rows differ in '{name}'. " + (
                f'If that is when they were issued, set issued_column = "{name}".'
                if rows.holds_times(layout, other)
                else f"Set add_up = true for their sum, or column to one value of '{name}'."
            )
    frame = without_duplicates(frame, layout.origin, remedy)
    return frame[placing.without_merged_hour(pd.DatetimeIndex(frame.index))] if rows.is_esios_export(layout) else frame


def _about_zones(layout: Layout, columns: Columns, placed: Placed, read: Understood, table: Table) -> list[str]:
    if placed.zone is None:
        return []
    stated = zones.stated_zone(layout, columns.clock.columns)
    if stated and read.start.astimezone(stated).utcoffset() != read.start.astimezone(placed.zone).utcoffset():
        return [f'{layout.origin} says {stated}, and timezone = "{table.timezone}" overrides that.']
    return [] if table.timezone else zones.unheeded_zones(layout)


def _by_quarter(frame: pd.DataFrame, kind: Kind) -> tuple[pd.DataFrame, int]:
    """A turbine without a row is not known, while a unit or a buyer without one has nothing."""
    quarters = cut_into_quarters(frame, adds_up=kind is Kind.RESERVE_PRICE, without="row")
    if "member" not in quarters:
        return quarters, 0
    needs_all = not kind.is_award and kind is not Kind.CONTRACT
    return rows.added_up(quarters.drop(columns="member"), quarters["member"], needs_all=needs_all)


def _understood(
    layout: Layout,
    columns: Columns,
    placed: Placed,
    frame: pd.DataFrame,
    conversion: units.Conversion,
    table: Table,
) -> Understood:
    """Shown on one of the last rows: the largest, since a night's zero shows no scale."""
    numbers = frame["value"].to_numpy()
    at = max(len(numbers) - 96, 0) + int(np.abs(numbers[-96:]).argmax())
    row, minutes = int(frame["row"].iat[at]), int(frame["minutes"].iat[at])
    return Understood(
        file=layout.origin,
        time_column=" and ".join(layout.headers[at] for at in columns.clock.columns),
        column=layout.headers[columns.numbers["value"]],
        issued_column=None if columns.issued is None else layout.headers[columns.issued],
        zone=None if placed.zone is None else str(placed.zone),
        stamps="numbered" if placed.minutes is not None else "end" if placed.ends else "start",
        row_minutes=minutes,
        unit=conversion.unit,
        unit_is_given=table.unit is not None,
        scale_is_given=table.scale is not None,
        shift_minutes=table.shift_minutes,
        scale=conversion.factor * (60 / minutes if conversion.is_energy else 1),
        line=int(layout.body.index[row]),
        typed=" | ".join(
            str(layout.body.iat[row, one]) for one in sorted({*columns.clock.columns, columns.numbers["value"]})
        )[:120],
        start=frame.index[at].to_pydatetime(),
        value=numbers[at],
    )
