"""Rows that are amounts with lengths of their own, and so may overlap: contracts, matched blocks and calls."""

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID, madrid_text
from rvpp.series import QUARTER
from rvpp.sources.formats.series.columns import SHARE_OF_MEMBERS, VERSION_HEADER, holds_times
from rvpp.sources.formats.series.table import SeriesTable
from rvpp.sources.resample import keys_apart
from rvpp.tables.header import END_HEADER
from rvpp.tables.sheet import Sheet
from rvpp.tables.times import NO_END

_MINUTE = pd.Timedelta(minutes=1)
_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
_LONGEST = 10 * 366 * _DAY
"""Of a row that may not be open."""
_LEAST_SAMPLES = 10


def with_stated_lengths(
    table: SeriesTable, rows: pd.DataFrame, *, may_add_up: bool, may_be_open: bool = False
) -> pd.DataFrame:
    """Returns the rows lasting until their `end`. Where they overlap, each becomes a `member` to add up."""
    if _are_samples(table.rows):
        return rows.drop(columns="end")
    starts = pd.DatetimeIndex(rows.index)
    ends = pd.DatetimeIndex(rows["end"]).round("min")
    ends = ends.where(ends.minute % 15 != 14, ends + _MINUTE)  # As in 10:00 to 10:59.
    is_open = ends >= NO_END - _DAY
    are_dates = table.clock.times["end"].are_dates
    if are_dates and _end_on_the_next_start(starts, ends):
        ends = ends.where(is_open, a_day_later(ends, -1))
    is_backward = (ends < starts - _HOUR) | (are_dates & (ends <= starts))
    if may_be_open and is_backward.any():
        place = f"{table.sheet.origin}, line {table.sheet.body.index[rows['row'].to_numpy()[is_backward][0]]}"
        raise BadInput(f"{place}: the contract ends before it starts. Correct one of its dates.")
    if not may_be_open:
        is_blank = (table.sheet.cells("end") == "").to_numpy()[rows["row"].to_numpy()]
        ends = ends.where(ends < starts + _LONGEST, starts + _LONGEST).where(~(is_open & is_blank), starts)
    # A row keeps its length if it ends when it starts, or as if the clocks had gone back.
    rows = lasting_until(rows, ends.where(ends > starts, ends_of(rows)))
    for _, own in rows.groupby(keys_apart(rows)) if keys_apart(rows) else [(None, rows)]:
        if (overlaps := own.index[1:] < ends_of(own)[:-1]).any():
            if table.keys.add_up and may_add_up:
                return rows.assign(member=rows["row"])
            raise _two_rows(table.sheet, own.index[1:][overlaps][0], may_add_up=may_add_up)
    return rows


def lasting_until(rows: pd.DataFrame, ends: pd.DatetimeIndex) -> pd.DataFrame:
    """Returns the rows with their `minutes`. Beside a change of the clocks, a short row's end is often an hour off."""
    starts = pd.DatetimeIndex(rows.index)
    minutes = np.asarray((ends - starts) // _MINUTE)
    is_in_doubt = (minutes <= 120) & (a_day_later(starts - _HOUR) - starts != _DAY - _HOUR)
    return rows.assign(minutes=np.where(is_in_doubt, np.minimum(minutes, rows["minutes"].to_numpy()), minutes))


def ends_of(rows: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(rows.index) + pd.to_timedelta(rows["minutes"].to_numpy(), unit="min")


def a_day_later(instants: pd.Index, days: int = 1) -> pd.DatetimeIndex:
    wall = pd.DatetimeIndex(instants).tz_convert(MADRID).tz_localize(None) + days * _DAY
    return wall.tz_localize(MADRID, ambiguous=np.zeros(len(wall), bool), nonexistent="shift_forward").tz_convert("UTC")


def in_whole_quarters(rows: pd.DataFrame) -> pd.DataFrame:
    """Cuts spans at the quarter-hours, so that five minutes of 12 MW are 4 MW. Each becomes a `member` to add up."""
    starts, ends = pd.DatetimeIndex(rows.index), ends_of(rows)
    inner_starts, inner_ends = starts.ceil(QUARTER), ends.floor(QUARTER)
    if "end" not in rows or ((inner_starts == starts).all() and (inner_ends == ends).all()):
        return rows
    head_ends = ends.where(ends < inner_starts, inner_starts)
    tail_starts = inner_ends.where(inner_ends > head_ends, head_ends)
    pieces = []
    for first, end in ((starts, head_ends), (head_ends, tail_starts), (tail_starts, ends)):
        minutes = np.asarray((end - first) // _MINUTE)
        value = rows["value"] * np.minimum(minutes / 15, 1)
        piece = rows.assign(value=value, minutes=np.maximum(minutes, 15), member=rows["row"])
        pieces.append(piece.set_axis(first.floor(QUARTER))[minutes > 0])
    return pd.concat(pieces).sort_index(kind="stable")


def _are_samples(rows: pd.DataFrame) -> bool:
    """Tells whether the rows are seconds apart, as in a controller's log. Times are kept only to the minute."""
    starts = pd.DatetimeIndex(rows.index).unique().sort_values()
    return len(starts) >= _LEAST_SAMPLES and bool(pd.Series(starts[1:] - starts[:-1]).median() < _MINUTE)


def _end_on_the_next_start(starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> bool:
    """Tells whether the table's habit is to start the next row on the date that ends the last, and not after it."""
    last_dates = a_day_later(ends, -1)
    is_next_start = last_dates.isin(starts)
    is_eve_of_next_start = ends.isin(starts) & ~is_next_start
    return not (last_dates == starts).any() and bool(is_next_start.sum() > is_eve_of_next_start.sum())


def each_amount_once(table: SeriesTable) -> pd.DataFrame:
    """Returns each amount once. With `add_up`, those of one instant become members, and without it they are refused."""
    if table.rows.index.is_unique:
        return table.rows
    rows = _without_repeats(table)
    is_twin = rows[keys_apart(rows)].reset_index().duplicated().to_numpy()
    if not is_twin.any():
        return rows
    if not table.keys.add_up:
        raise _two_rows(table.sheet, rows.index[is_twin].min(), may_add_up=True)
    return rows.assign(member=rows.groupby(level=0).cumcount().to_numpy())


def _two_rows(sheet: Sheet, when: pd.Timestamp, *, may_add_up: bool) -> BadInput:
    advice = "Split them so that each time has one, with their sum."
    if may_add_up:
        advice = "For their sum, set add_up = true. Otherwise keep one."
    times = [sheet.headers[position] for position in _other_times(sheet)]
    if times and "issued" not in sheet.positions:
        advice = f'If the later one corrects the other, set issued_column = "{times[0]}". {advice}'
    return BadInput(f"{sheet.origin} has two rows for {madrid_text(when)}. {advice}")


def _other_times(sheet: Sheet) -> list[int]:
    return [position for position in sheet.unclaimed(f"(?!(?:{END_HEADER})$).*") if holds_times(sheet, position)]


def _without_repeats(table: SeriesTable) -> pd.DataFrame:
    """Drops a row whose end, buyer and all else repeat another's. Versions and times of export do not count."""
    rows, sheet = table.rows, table.sheet
    ignored = [*sheet.unclaimed(VERSION_HEADER), *_other_times(sheet)]
    telling = [position for position in sheet.unclaimed() if position not in ignored]
    telling += [sheet.positions[name] for name in ("end", "end_clock") if name in sheet.positions]
    if "member" in sheet.positions and not holds_times(sheet, sheet.positions["member"]):
        telling.append(sheet.positions["member"])
    labels = sheet.body[telling].iloc[rows["row"].to_numpy()]
    is_zero = rows["value"].to_numpy() == 0
    labels.loc[is_zero] = ""  # Nothing twice is still nothing.
    numbers = rows.drop(columns=["row", "member", "end"], errors="ignore").reset_index()
    is_repeat = numbers.join(labels.reset_index(drop=True)).duplicated().to_numpy()
    lines = labels.index[is_repeat & ~is_zero]
    if table.keys.add_up and len(lines) > SHARE_OF_MEMBERS * (~is_zero).sum():
        return rows
    if table.keys.add_up and len(lines):
        advice = "If it is an amount of its own, name each in a column."
        table.notes.append(f"{sheet.origin}, line {lines[0]} repeats a row, and counts once. {advice}")
    return rows[~is_repeat]
