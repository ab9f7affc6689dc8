"""Rows that do not last one step of their table: a contract's months, a river's days, a log's quarter-hours."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio.sources import Table
from rvpp.series import QUARTER, local_days
from rvpp.sheets.cells import folded
from rvpp.sources.tables import placing
from rvpp.sources.tables.columns import Columns
from rvpp.sources.tables.dates import DATE, Unreadable, read_dates, says_no_end
from rvpp.sources.tables.header import END_WORDS
from rvpp.sources.tables.layout import Layout
from rvpp.sources.tables.times import SERIAL, STAMP, read_stamps

_NO_END = "2200-01-01"
"""For a contract that is open."""
_LONGEST = pd.Timedelta(days=10 * 366)
"""Of an award or an inflow."""
_LEAST_HOURS_OF_A_DAY = 23
_LEAST_SAMPLES = 10
_DAY, _HOUR, _MINUTE = pd.Timedelta(days=1), pd.Timedelta(hours=1), pd.Timedelta(minutes=1)
_DATE_ALONE = re.compile(rf"(?i)({DATE})(T00:00:00)?|[3-6]\d{{4}}")
_CLOCK = r"\d\d?:\d\d(:\d\d)?"
_MIDNIGHT = r"[T ]0?0:00"


def with_order_of_dates(table: Table, layout: Layout, columns: Columns, kind: Kind) -> Table:
    """A contract's starts, such as 01/06 and 01/07, would pass for two days in a row. Its ends tell more."""
    if kind is not Kind.CONTRACT or table.day_first is not None or (ends := _end_texts(layout, columns, kind)) is None:
        return table
    starts, ends = (texts.str.extract(STAMP)[0] for texts in (columns.clock.stamps, ends))
    if (starts == ends).mean() > 0.5:
        return table
    readings, dates = {}, list({*starts.dropna(), *ends.dropna()})
    for order in (True, False):
        with suppress(Unreadable):
            readings[order] = read_dates(dates, order)
    if len(readings) == 2 and readings[True] != readings[False]:
        advice = "Set day_first = true or day_first = false."
        raise BadInput(f"{layout.origin}: its dates may have the day or the month first. {advice}")
    return table.replace(day_first=next(iter(readings))) if readings else table


def with_own_lengths(
    frame: pd.DataFrame, whole: Layout, layout: Layout, columns: Columns, table: Table, kind: Kind, *, is_inflow: bool
) -> pd.DataFrame:
    """`frame` is as `with_lengths` leaves it, and its times are starts. `layout` is its part of the `whole` table."""
    if frame.empty or not (is_inflow or kind.is_award or kind is Kind.CONTRACT):
        return frame
    starts, ends = pd.DatetimeIndex(frame.index), _stated_ends(frame, layout, columns, table, kind)
    are_dates = len(columns.clock.columns) == 1 and _are_dates(columns.clock.stamps)
    if ends is None and are_dates and not kind.is_award:
        ends = _a_day_later(starts)
    elif ends is None and is_inflow:
        ends = _until_the_next(starts)
    if ends is None:
        return _as_quarter_hours(frame, whole) if kind is Kind.ACTIVATION else frame
    minutes = np.asarray((ends - starts) // _MINUTE)
    if kind is not Kind.CONTRACT:
        minutes = np.minimum(minutes, _LONGEST // _MINUTE)
    # Beside a change of the clocks, a short row's end is often written an hour off.
    is_in_doubt = (minutes <= 120) & (_a_day_later(starts - _HOUR) - starts != _DAY - _HOUR)
    return frame.assign(minutes=np.where(is_in_doubt, np.minimum(minutes, frame["minutes"].to_numpy()), minutes))


def is_a_log(clock: placing.Clock) -> bool:
    """No day has all its hours, so its numbered periods are the market's however low they are."""
    return clock.periods is not None and clock.periods.groupby(clock.stamps).nunique().max() < _LEAST_HOURS_OF_A_DAY


def ends_of(frame: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(frame.index) + pd.to_timedelta(frame["minutes"].to_numpy(), unit="min")


def states_ends(layout: Layout, columns: Columns, kind: Kind) -> bool:
    return _end_texts(layout, columns, kind) is not None


def are_seconds_apart(frame: pd.DataFrame) -> bool:
    """As in a controller's log. Times are kept to the minute, so its rows are samples whatever their ends."""
    starts = pd.DatetimeIndex(frame.index).unique().sort_values()
    return len(starts) >= _LEAST_SAMPLES and bool(pd.Series(starts[1:] - starts[:-1]).median() < _MINUTE)


def in_whole_quarters(frame: pd.DataFrame) -> pd.DataFrame:
    """Five minutes of 12 MW are 4 MW over their quarter-hour. Each row becomes a `member` to add up."""
    starts, ends = pd.DatetimeIndex(frame.index), ends_of(frame)
    inner_starts, inner_ends = starts.ceil(QUARTER), ends.floor(QUARTER)
    if (inner_starts == starts).all() and (inner_ends == ends).all():
        return frame
    head_ends = ends.where(ends < inner_starts, inner_starts)
    tail_starts = inner_ends.where(inner_ends > head_ends, head_ends)
    parts = []
    for first, end in ((starts, head_ends), (head_ends, tail_starts), (tail_starts, ends)):
        minutes = np.asarray((end - first) // _MINUTE)
        value = frame["value"] * np.minimum(minutes / 15, 1)
        part = frame.assign(value=value, minutes=np.maximum(minutes, 15), member=frame["row"])
        parts.append(part.set_axis(first.floor(QUARTER))[minutes > 0])
    return pd.concat(parts).sort_index(kind="stable")


def end_columns(layout: Layout, columns: Columns) -> list[int]:
    taken = [*columns.clock.columns, *columns.numbers.values()]
    return [at for at in layout.others if at not in taken and END_WORDS.search(folded(layout.headers[at]))]


def _end_texts(layout: Layout, columns: Columns, kind: Kind) -> "pd.Series[str] | None":
    """Each with its date. None unless a column gives them."""
    if not (named := end_columns(layout, columns)):
        return None
    if (key := (END_WORDS, kind, *named)) not in layout.memo:
        layout.memo[key] = _read_end_texts(layout, columns, kind, named)
    texts: pd.Series[str] | None = layout.memo[key]
    return texts


def _read_end_texts(layout: Layout, columns: Columns, kind: Kind, named: list[int]) -> "pd.Series[str] | None":
    texts = layout.body[named[0]]
    if len(named) == 2 and _are_dates(texts):
        texts = texts.str.removesuffix("T00:00:00") + " " + layout.body[named[1]]
    if kind is Kind.CONTRACT and (len(texts) == 1 or (texts != "").any()):
        texts = texts.mask(texts.map(says_no_end), _NO_END)
    if texts.str.fullmatch(_CLOCK).all():
        texts = columns.clock.stamps.str.extract(STAMP)[0].fillna("") + " " + texts
    others = [text for text in texts.unique() if not (STAMP.fullmatch(text) or SERIAL.fullmatch(text))]
    if others and kind is Kind.CONTRACT and any(map(STAMP.fullmatch, layout.body[named[0]])):
        raise BadInput(f"{layout.origin}: the end '{others[0][:40]}' is not a time. Write a date, or 'open'.")
    return None if others else texts


def _stated_ends(
    frame: pd.DataFrame, layout: Layout, columns: Columns, table: Table, kind: Kind
) -> pd.DatetimeIndex | None:
    """A row keeps its length if it ends when it starts, or as if the clocks had gone back."""
    if (texts := _end_texts(layout, columns, kind)) is None:
        return None
    named, starts = end_columns(layout, columns), pd.DatetimeIndex(frame.index)
    try:
        zone = placing.zone_of(layout, [*named, *columns.clock.columns], table)
        ends = read_stamps(texts, zone, table.day_first, False, np.zeros(len(texts), np.intp)).instants
    except Unreadable as error:
        if kind is Kind.CONTRACT:  # Without its ends, a contract of months would count for a day.
            raise BadInput(f"{layout.origin}: the end '{error.text[:40]}' {error}") from None
        return None
    ends = ends[frame["row"].to_numpy()].round("min") + pd.Timedelta(minutes=table.shift_minutes)
    ends = ends.where(ends.minute % 15 != 14, ends + _MINUTE)  # As in 10:00 to 10:59.
    are_dates = _are_dates(texts)
    if layout.body[named[0]].str.fullmatch(_CLOCK).all():
        ends = ends.where(ends > starts, _a_day_later(ends))
    elif are_dates:
        ends = _a_day_later(ends) if _are_last_days(ends, starts) else ends
    else:  # The midnight that closes a day may stand under that day's date.
        is_midnight = texts.str.contains(_MIDNIGHT).to_numpy()[frame["row"].to_numpy()]
        is_closing = is_midnight & (ends < starts) & (_a_day_later(ends) > starts)
        ends = ends.where(~is_closing, _a_day_later(ends))
    is_backward = (ends < starts - _HOUR) | (are_dates & (ends <= starts))
    if kind is Kind.CONTRACT and is_backward.any():
        line = layout.body.index[frame["row"].to_numpy()[is_backward][0]]
        raise BadInput(f"{layout.origin}, line {line}: the contract ends before it starts. Correct one of its dates.")
    return ends.where(ends > starts, ends_of(frame))


def _are_last_days(ends: pd.DatetimeIndex, starts: pd.DatetimeIndex) -> bool:
    """A date takes in its whole day, unless the table's habit is to start the next row on it."""
    if (ends == starts).any():
        return True
    is_next_start = ends.isin(starts)
    is_eve_of_next_start = _a_day_later(ends).isin(starts) & ~is_next_start
    return bool(is_eve_of_next_start.sum() >= is_next_start.sum())


def _are_dates(texts: "pd.Series[str]") -> bool:
    """A workbook gives a date its midnight."""
    return all(_DATE_ALONE.fullmatch(text) for text in texts)


def _a_day_later(instants: pd.DatetimeIndex) -> pd.DatetimeIndex:
    wall = instants.tz_convert(MADRID).tz_localize(None) + _DAY
    return wall.tz_localize(MADRID, ambiguous=np.zeros(len(wall), bool), nonexistent="shift_forward").tz_convert("UTC")


def _until_the_next(starts: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """For steps of over an hour, up to a day. A row that is missing stays a gap."""
    distinct = starts.unique()
    steps = pd.Series(distinct[1:] - distinct[:-1])
    if steps.empty or steps.min() <= _HOUR or (step := steps.median()) > _DAY:
        return None
    lengths = pd.concat([steps.where(steps <= step + _HOUR, step), pd.Series([step])])
    return starts + pd.TimedeltaIndex(lengths)[distinct.get_indexer(starts)]


def _as_quarter_hours(frame: pd.DataFrame, whole: Layout) -> pd.DataFrame:
    """A log of calls by quarter-hour may have a day whose few rows all happen to start an hour."""
    if not placing.find_clock(whole).stamps.str.contains(r"\d:(?:15|30|45)").any():
        return frame
    is_sparse = frame["value"].groupby(local_days(frame.index)).transform("size") < _LEAST_HOURS_OF_A_DAY
    return frame.assign(minutes=frame["minutes"].mask(is_sparse, frame["minutes"].clip(upper=15)))
