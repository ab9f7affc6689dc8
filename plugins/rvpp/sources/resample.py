"""Values at any resolution, and in several versions -> one value per quarter-hour."""

from collections.abc import Callable
from datetime import date, datetime

import numpy as np
import pandas as pd

from rvpp.series import QUARTER, local_days


def empty() -> pd.DataFrame:
    return pd.DataFrame({"value": []}, index=pd.DatetimeIndex([], tz="UTC").as_unit("s"), dtype=float)


def to_quarters(frame: pd.DataFrame, *, adds_up: bool, ends: bool = False) -> pd.DataFrame:
    """Each row lasts its day's shortest step, an hour at most. A `minutes` column says so outright."""
    frame = frame.dropna(subset="value").sort_index()
    if frame.empty:
        return empty()
    index = pd.DatetimeIndex(frame.index).tz_convert("UTC").round("min").as_unit("s")
    if "minutes" in frame:
        minutes, frame = frame["minutes"].to_numpy(int), frame.drop(columns="minutes")
    else:
        minutes = _row_minutes(index - pd.Timedelta(seconds=int(ends)), index.minute.to_numpy())
        index = index - pd.to_timedelta(minutes * ends, unit="min")
    if adds_up:
        frame = frame.mul(15 / minutes, axis=0)
    # Cut every row into pieces that no quarter-hour's edge crosses, and average those.
    piece = np.gcd(minutes, 15)
    pieces = minutes // piece
    rows = np.repeat(np.arange(len(frame)), pieces)
    within = np.arange(len(rows)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    starts = (index[rows] + pd.to_timedelta(within * piece[rows], unit="min")).floor(QUARTER).as_unit("s")
    return frame.iloc[rows].groupby(starts).mean()


def _row_minutes(index: pd.DatetimeIndex, past_the_hour: np.ndarray) -> np.ndarray:
    days = local_days(index)
    by_day = pd.Series(past_the_hour).groupby(days)
    steps = by_day.agg(lambda minutes: np.gcd.reduce(minutes.to_numpy(), initial=60)).astype(float)
    # A lone row, such as the midnight that ends a reply, says nothing of its own length.
    known = steps.where(by_day.size() > 1).ffill().bfill().fillna(steps)
    return np.asarray(known.clip(upper=steps).reindex(days), dtype=int)


def as_known(
    versions: list[tuple[datetime, pd.DataFrame]], cutoff: Callable[[date], datetime], *, or_earliest: bool
) -> pd.DataFrame:
    """For each quarter, the newest version known by its day's cut-off.

    With `or_earliest`, a quarter that had none takes the first to come after.
    """
    versions = [(known_at, frame) for known_at, frame in versions if not frame.empty]
    if not versions:
        return empty()
    rows: pd.DataFrame = pd.concat([frame for _, frame in versions])
    known_at = np.repeat([at.timestamp() for at, _ in versions], [len(frame) for _, frame in versions])
    which, days = local_days(rows.index).factorize()
    in_time = known_at <= np.array([cutoff(day.date()).timestamp() for day in days])[which]
    order = np.argsort(np.where(in_time, known_at, -known_at), kind="stable")
    rows = rows.iloc[order[in_time[order] | or_earliest]]
    return pd.DataFrame(rows[~rows.index.duplicated(keep="last")]).sort_index()
