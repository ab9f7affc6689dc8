"""Turns values at any resolution, and in several versions, into one value per quarter-hour."""

import functools
from collections.abc import Callable
from datetime import date, datetime

import numpy as np
import pandas as pd

from rvpp.arrays import Array, Indices
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import madrid_text
from rvpp.series import QUARTER, local_days, unix_seconds

HOURLY = "hourly"
"""A column that is above 0 in each quarter-hour that was cut from one value for its hour."""


def empty() -> pd.DataFrame:
    return pd.DataFrame({"value": []}, index=pd.DatetimeIndex([], tz="UTC").as_unit("s"), dtype=float)


def on_grid(frame: pd.DataFrame, index: pd.DatetimeIndex) -> pd.DataFrame:
    """Returns `frame.reindex(index)` for unbroken quarter-hours, without hashing the years that the frame may hold."""
    table = np.full((len(index), frame.shape[1]), np.nan, order="F")
    put_on_grid(frame.index, frame.to_numpy(float), index, table)
    return pd.DataFrame(table, index=index, columns=frame.columns, copy=False)


def put_on_grid(instants: pd.Index, values: Array, index: pd.DatetimeIndex, table: Array) -> None:
    """Writes `values` into those rows of `table` at which `index` has their instants."""
    if not len(index) or not len(instants):
        return
    if instants.equals(index):
        table[:] = values
        return
    since_s = unix_seconds(instants) - int(index[0].timestamp())
    rows = since_s // QUARTER.seconds
    is_on_grid = (rows >= 0) & (rows < len(index)) & (rows * QUARTER.seconds == since_s)
    for column, given in zip(np.atleast_2d(table.T), np.atleast_2d(values.T), strict=True):
        column[rows[is_on_grid]] = given[is_on_grid]


def known_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows that have a value. As a rule all do, and then nothing is copied."""
    is_unknown = np.isnan(frame["value"].to_numpy(float))
    return frame.take(np.flatnonzero(~is_unknown)) if is_unknown.any() else frame


def _are_whole_minutes(index: pd.DatetimeIndex) -> bool:
    instants = index.tz_convert(None).to_numpy()
    return bool((instants == instants.astype("datetime64[m]")).all())


def with_lengths(frame: pd.DataFrame, *, ends: bool = False) -> pd.DataFrame:
    """Sorts rows by their start, and adds `minutes`: unless given, the day's shortest step, an hour at most."""
    frame = known_rows(frame).sort_index(kind="stable")
    index = pd.DatetimeIndex(frame.index).tz_convert("UTC")
    index = (index if _are_whole_minutes(index) else index.round("min")).as_unit("s")
    if "minutes" in frame or frame.empty:
        return frame.set_axis(index).assign(minutes=frame.get("minutes", 60))
    past_the_hour = unix_seconds(index) // 60 % 60
    minutes = _row_minutes(index - pd.Timedelta(seconds=1) if ends else index, past_the_hour)
    return frame.set_axis(index - minutes.astype("timedelta64[m]") if ends else index).assign(minutes=minutes)


def at_their_instants(frame: pd.DataFrame) -> pd.DataFrame:
    """Does as `with_lengths` for readings that hold at their own time. The first of a quarter-hour counts."""
    frame = known_rows(frame).sort_index(kind="stable")
    starts = pd.DatetimeIndex(frame.index).tz_convert("UTC").round("min").floor(QUARTER).as_unit("s")
    keys = pd.MultiIndex.from_arrays([starts, *(frame[key] for key in keys_apart(frame))])
    return frame.set_axis(starts).assign(minutes=15)[~keys.duplicated()]


def to_quarters(frame: pd.DataFrame, kind: Kind) -> pd.DataFrame:
    """Returns the values by quarter-hour. Rows of different `issued` or `member` stay apart."""
    return cut_into_quarters(with_lengths(frame), kind)


def cut_into_quarters(frame: pd.DataFrame, kind: Kind) -> pd.DataFrame:
    """`frame` is as `with_lengths` leaves it."""
    frame = known_rows(frame)
    if frame.empty:
        return empty()
    columns = {str(key): frame[key].to_numpy() for key in frame if key not in ("row", "end")}
    index, minutes = frame.index, columns.pop("minutes").astype(int)
    apart = keys_apart(frame)
    if kind.has_a_shape and (minutes == 60).any():
        columns[HOURLY] = (minutes == 60).astype(np.float32)
    if kind is Kind.RESERVE_PRICE:
        columns = {key: values if key in apart else values * (15 / minutes) for key, values in columns.items()}
    starts, rows = _pieces(unix_seconds(index).tobytes(), minutes.tobytes())
    cut = pd.DataFrame({key: values[rows] for key, values in columns.items()}, index=starts, copy=False)
    if starts.is_monotonic_increasing and starts.is_unique:
        return cut
    return cut.groupby([starts, *apart]).mean().reset_index(apart) if apart else cut.groupby(starts).mean()


@functools.lru_cache(maxsize=4)
def _pieces(starts_s: bytes, lengths_minutes: bytes) -> tuple[pd.DatetimeIndex, Indices]:
    """Cuts rows into pieces that no quarter-hour's edge crosses. Returns each piece's quarter-hour, and its row.

    Cached, since a fleet's files often cover the same times. They then share one index too.
    """
    minutes = np.frombuffer(lengths_minutes, int)
    piece = np.gcd(minutes, 15)
    pieces = minutes // piece
    rows = np.repeat(np.arange(len(minutes)), pieces)
    within = np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]
    seconds = np.frombuffer(starts_s, np.intp)[rows] + 60 * within * piece[rows]
    return pd.DatetimeIndex((seconds - seconds % QUARTER.seconds).astype("datetime64[s]"), tz="UTC"), rows


def _row_minutes(index: pd.DatetimeIndex, past_the_hour: np.ndarray) -> np.ndarray:
    """Returns each row's length, which is its day's shortest step. `index` is in order."""
    days = local_days(index).to_numpy()
    firsts = np.flatnonzero(np.r_[True, days[1:] != days[:-1]])
    sizes = np.diff(firsts, append=len(days))
    by_day = np.gcd(np.gcd.reduceat(past_the_hour, firsts), 60)
    if sizes.min() > 1:
        return np.repeat(by_day, sizes)
    steps = pd.Series(by_day, dtype=float)
    # A lone row, such as the midnight that ends a reply, says nothing of its own length.
    known = steps.where(sizes > 1).ffill().bfill().fillna(steps)
    return np.repeat(known.clip(upper=steps).to_numpy(int), sizes)


def keys_apart(rows: pd.DataFrame) -> list[str]:
    """Returns the columns in which rows of one time may rightly differ."""
    return [name for name in ("issued", "member") if name in rows]


def without_duplicates(rows: pd.DataFrame, origin: str, remedy: str = "Keep one.") -> pd.DataFrame:
    """Returns one row for each time, issue and member, and refuses two that differ."""
    rows = known_rows(rows)
    if rows.index.is_unique:
        return rows
    keys = pd.MultiIndex.from_arrays([rows.index, *(rows[name] for name in keys_apart(rows))])
    spread = rows["value"].set_axis(keys).groupby(level=list(range(keys.nlevels))).agg(["min", "max"])
    if len(conflicts := spread[spread["max"] - spread["min"] > 1e-9]):
        least, most = conflicts.iloc[0]
        when = madrid_text(conflicts.index.get_level_values(0)[0])
        raise BadInput(f"{origin} gives both {least:g} and {most:g} for {when}. {remedy}")
    return rows[~keys.duplicated()]


def added_up(frame: pd.DataFrame, members: "pd.Series[int]", *, needs_all: bool = True) -> tuple[pd.DataFrame, int]:
    """Returns the sum at each instant, and how many instants are left out because a member is missing there."""
    keys = [frame.index, *([frame["issued"]] if "issued" in frame else [])]
    groups = frame.drop(columns="issued", errors="ignore").groupby(keys)
    counts = members.groupby(keys).nunique()
    is_whole = counts >= (counts.max() if needs_all else 0)
    whole = groups.sum(min_count=1)[is_whole]
    return whole.reset_index("issued") if "issued" in frame else whole, int((~is_whole).sum())


def as_known(
    versions: list[tuple[datetime, pd.DataFrame]], cutoff: Callable[[date], datetime], *, or_earliest: bool
) -> pd.DataFrame:
    """Returns, for each quarter, the newest version known by its day's cut-off.

    With `or_earliest`, a quarter that had none takes the first to come after. A row that says when it was
    `issued` goes by that, and is never taken late.
    """
    versions = [(known_at, frame) for known_at, frame in versions if not frame.empty]
    if not versions:
        return empty()
    rows: pd.DataFrame = pd.concat([frame for _, frame in versions])
    known_at = np.repeat([moment.timestamp() for moment, _ in versions], [len(frame) for _, frame in versions])
    may_be_late = np.full(len(rows), or_earliest)
    if "issued" in rows:
        issued = rows.pop("issued").to_numpy()
        known_at = np.where(np.isnan(issued), known_at, issued)
        may_be_late &= np.isnan(issued)
    day_of_row, days = local_days(rows.index).factorize()
    in_time = known_at <= np.array([cutoff(day.date()).timestamp() for day in days])[day_of_row]
    order = np.argsort(np.where(in_time, known_at, -known_at), kind="stable")
    rows = rows.iloc[order[(in_time | may_be_late)[order]]]
    return pd.DataFrame(rows[~rows.index.duplicated(keep="last")]).sort_index()
