"""What each column of a table is for, among the rows that hold the series."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from rvpp.market.auctions import Kind
from rvpp.portfolio.sources import Table
from rvpp.sources.tables import award_rows, placing, rows
from rvpp.sources.tables.layout import Layout


@dataclass(frozen=True)
class Columns:
    clock: placing.Clock
    numbers: dict[str, int]
    issued: int | None
    member: int | None


def rows_and_columns(whole: Layout, table: Table, kind: Kind, ours: Collection[str]) -> tuple[Layout, Columns] | None:
    """None if no row holds the series."""
    if whole.body.empty:
        return None
    if kind.is_award and table.column and not rows.is_an_operators_report(whole):
        if kind is Kind.ACTIVATION and award_rows.has_only_the_other_way(whole, table.column):
            return None
        layout, columns = _of_an_award(whole, table, table.column, ours)
    else:
        layout, wanted = rows.rows_of_the_series(whole, table)
        if layout.body.empty:
            return None
        columns = _find_columns(layout, table, wanted)
    if (kind.is_award or kind.is_price) and columns.issued is None:
        keys = [*columns.clock.columns, *([] if columns.member is None else [columns.member])]
        layout = rows.highest_versions(layout, keys)
    return layout, replace(columns, clock=placing.find_clock(layout))


def _of_an_award(whole: Layout, table: Table, name: str, ours: Collection[str]) -> tuple[Layout, Columns]:
    layout, wanted = award_rows.rows_of_the_award(whole, name)
    layout, member = award_rows.our_rows(layout, name, ours)
    columns = _find_columns(layout, table, wanted)
    if member is not None and columns.member is None:
        columns = replace(columns, member=member)
    elif not table.add_up:
        award_rows.require_one_unit(layout, columns.clock.columns)
    return award_rows.without_unmatched(layout, columns.numbers["value"]), columns


def _find_columns(layout: Layout, table: Table, wanted: str | None) -> Columns:
    clock = placing.find_clock(layout)
    issued = rows.issue_column(layout, table, clock.columns)
    taken = [*clock.columns, *([] if issued is None else [issued])]
    named = {
        key: layout.require(name) for key, name in (("low", table.low_column), ("high", table.high_column)) if name
    }
    given = [*named.values(), *([layout.require(wanted)] if wanted else [])]
    member = None
    if table.add_up:
        numeric = [] if wanted else rows.columns_of_numbers(layout, [*taken, *given])
        member = rows.member_column(layout, taken, [*taken, *given, *(numeric if len(numeric) == 1 else [])])
    taken += [*named.values(), *([] if member is None else [member])]
    value = layout.require(wanted) if wanted is not None else rows.value_column(layout, table, taken)
    return Columns(clock, {"value": value, **named}, issued, member)
