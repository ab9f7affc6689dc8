"""Contracts, matched blocks and calls often have equal MW. So two rows for one time may be a repeat, or two amounts."""

import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_text
from rvpp.portfolio.sources import Table
from rvpp.sources.tables import rows, spans
from rvpp.sources.tables.columns import Columns
from rvpp.sources.tables.layout import Layout


def each_once(frame: pd.DataFrame, layout: Layout, columns: Columns, table: Table, notes: list[str]) -> pd.DataFrame:
    """A row is a repeat only if its end, its buyer, its price and all else that it says are the same too."""
    if frame.index.is_unique:
        return frame
    labels = layout.body[_telling_apart(layout, columns)].iloc[frame["row"].to_numpy()].copy()
    is_zero = frame["value"].to_numpy() == 0
    labels.loc[is_zero] = ""  # Nothing twice is still nothing.
    said = frame.drop(columns=["row", "member"], errors="ignore").reset_index().join(labels.reset_index(drop=True))
    is_repeat = said.duplicated().to_numpy()
    lines = labels.index[is_repeat & ~is_zero]
    if table.add_up and len(lines) > rows.REPEATS_OF_MEMBERS * (~is_zero).sum():
        return frame
    if table.add_up and len(lines):
        advice = "If it is an amount of its own, name each in a column."
        notes.append(f"{layout.origin}, line {lines[0]} repeats a row, and counts once. {advice}")
    return frame[~is_repeat]


def with_twins_apart(frame: pd.DataFrame, layout: Layout, columns: Columns, table: Table) -> pd.DataFrame:
    """Rows of the very same instant become members to add up. Rows that are seconds apart are one log's."""
    if frame.index.is_unique:
        return frame
    is_twin = frame[_apart(frame)].reset_index().duplicated().to_numpy()
    if not is_twin.any():
        return frame
    if not table.add_up:
        raise _two_rows(frame.index[is_twin].min(), layout, columns, may_add_up=True)
    return frame.assign(member=frame.groupby(level=0).cumcount().to_numpy())


def with_overlaps_apart(
    frame: pd.DataFrame, layout: Layout, columns: Columns, table: Table, *, may_add_up: bool
) -> pd.DataFrame:
    """Of rows that state their ends. Where they overlap, each becomes a `member` to add up."""
    for _, own in frame.groupby(_apart(frame)) if _apart(frame) else [(None, frame)]:
        if not (overlaps := own.index[1:] < spans.ends_of(own)[:-1]).any():
            continue
        if table.add_up and may_add_up:
            return frame.assign(member=frame["row"])
        raise _two_rows(own.index[1:][overlaps][0], layout, columns, may_add_up=may_add_up)
    return frame


def _apart(frame: pd.DataFrame) -> list[str]:
    return [key for key in ("issued", "member") if key in frame]


def _two_rows(when: pd.Timestamp, layout: Layout, columns: Columns, *, may_add_up: bool) -> BadInput:
    taken = [*columns.clock.columns, *spans.end_columns(layout, columns)]
    times = [layout.headers[at] for at in layout.others if at not in taken and rows.holds_times(layout, at)]
    advice = "Split them so that each time has one, with their sum."
    if may_add_up:
        advice = "For their sum, set add_up = true. Otherwise keep one."
    if times and columns.issued is None:
        advice = f'If the later one corrects the other, set issued_column = "{times[0]}". {advice}'
    return BadInput(f"{layout.origin} has two rows for {madrid_text(when)}. {advice}")


def _telling_apart(layout: Layout, columns: Columns) -> list[int]:
    """When a row was exported does not make it another, and nor does its version."""
    taken = [*columns.clock.columns, *columns.numbers.values(), *rows.version_columns(layout)]
    labels = [at for at in layout.others if at not in taken and not rows.holds_times(layout, at)]
    return sorted({*labels, *spans.end_columns(layout, columns)})
