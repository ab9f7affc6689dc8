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


def with_overlaps_apart(frame: pd.DataFrame, layout: Layout, columns: Columns, table: Table) -> pd.DataFrame:
    """`frame` has each row's `minutes`. Where rows overlap, each becomes a `member` to add up."""
    apart = [key for key in ("issued", "member") if key in frame]
    for _, own in frame.groupby(apart) if apart else [(None, frame)]:
        if not (overlaps := own.index[1:] < spans.ends_of(own)[:-1]).any():
            continue
        if table.add_up:
            return frame.assign(member=frame["row"])
        when = madrid_text(own.index[1:][overlaps][0])
        raise BadInput(f"{layout.origin} has two rows for {when}. {_advice(layout, columns)} Otherwise keep one.")
    return frame


def _advice(layout: Layout, columns: Columns) -> str:
    taken = [*columns.clock.columns, *spans.end_columns(layout, columns)]
    times = [layout.headers[at] for at in layout.others if at not in taken and rows.holds_times(layout, at)]
    advice = "For their sum, set add_up = true."
    if times and columns.issued is None:
        return f'If the later one corrects the other, set issued_column = "{times[0]}". {advice}'
    return advice


def _telling_apart(layout: Layout, columns: Columns) -> list[int]:
    """When a row was exported does not make it another, and nor does its version."""
    taken = [*columns.clock.columns, *columns.numbers.values(), *rows.version_columns(layout)]
    labels = [at for at in layout.others if at not in taken and not rows.holds_times(layout, at)]
    return sorted({*labels, *spans.end_columns(layout, columns)})
