"""Reads trades as people type them, in the desk's own table, a command or a form. One bad row spoils no other."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError

from rvpp.errors import BadInput
from rvpp.market.calendar import madrid_date
from rvpp.portfolio.notices import NO_END
from rvpp.portfolio.settings import DeskTable
from rvpp.portfolio.trades import TRADE_MARKETS, BookedTrade
from rvpp.sources.formats.notice_status import FIRST_YEAR, STATUS_COLUMNS, status_of
from rvpp.tables.grid import Grid
from rvpp.tables.problems import TableProblem, TableRefused, advice_on_keys
from rvpp.tables.read import Table, parse_table, read_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.tables.units import ENERGY, factor_of, stated_unit
from rvpp.tables.words import folded, is_a_total
from rvpp.tables.zones import ZONE_HEADER
from rvpp.values import as_typed, nearest

MOST_ROWS = 200_000
_COLUMNS = (
    Column("id", aliases="trade_id|idtrans|ref(erence|erencia)?", required=True),
    Column("unit", aliases="bidding_unit|unidad", required=True),
    Column("side", aliases="sentido", required=True),
    Column("from", Type.INSTANT, "start|desde|inicio", required=True),
    Column("to", Type.END, "end|hasta|fin", required=True, start="from"),
    Column("mw", Type.NUMBER, "kw|power|quantity|potencia|cantidad", required=True),
    Column("price_eur_mwh", Type.NUMBER, "price|precio", required=True),
    Column("market", aliases="mercado"),
    Column("traded_at", Type.INSTANT, "executed_at|trade_time"),
    Column("confirmed", Type.FLAG, "confirmad[oa]"),
    Column("note", aliases="notes|notas?|comments?|comentarios?"),
    Column("date", aliases="day|fecha|dia"),
    Column("zone", aliases=ZONE_HEADER),
    *STATUS_COLUMNS,
)
SCHEMA = Schema(_COLUMNS, most_rows=MOST_ROWS, loose_headers=True)
_ADVICE = advice_on_keys("trades.")
_SIDES = {"sell": "sell", "sale": "sell", "venta": "sell", "buy": "buy", "purchase": "buy", "compra": "buy"}

Row = dict[str, Any]


class Reported(NamedTuple):
    """A trade whose unit, size and price have not yet been judged."""

    trade: BookedTrade
    is_confirmed: bool
    is_cancelled: bool


@dataclass(frozen=True)
class TradeTable:
    """The desk's table. It may hold years, so a row becomes a trade only when its day is asked for."""

    origin: str
    rows: pd.DataFrame
    problems: Mapping[int, TableProblem]
    """By line, the first cell that cannot be read."""

    def between(self, start: datetime, end: datetime) -> tuple[list[Reported], list[str]]:
        """Returns the trades that touch a span, and the faults of the rows that may."""
        reported = []
        faults = []
        for line, row in _records(self.rows[self._may_touch(start, end)]).items():
            place = f"{self.origin}, line {line}"
            is_called_off, doubts = status_of(row)
            is_cancelled = is_called_off or row["is_cancelled_at_a_time"]
            try:
                if line in self.problems:
                    raise TableRefused(self.problems[line], self.origin, _ADVICE)
                if not row["id"]:
                    raise BadInput(f"{place}: the id is empty. Give each trade one, so that it counts once.")
                reported.append(Reported(_trade(row, place, origin=place), bool(row.get("confirmed")), is_cancelled))
            except BadInput as error:
                doubts = [str(error)]
            else:
                doubts = [f"{place}: {doubt}" for doubt in doubts]
            if not is_cancelled:
                faults += doubts
        return reported, faults

    def count_between(self, start: datetime, end: datetime) -> int:
        return int(self._may_touch(start, end).sum())

    @property
    def days(self) -> set[date]:
        """Returns the days on which a trade starts or ends."""
        instants = pd.concat([self.rows["from"], self.rows["to"] - pd.Timedelta(minutes=1)]).dropna()
        return {madrid_date(instant) for instant in instants.unique() if FIRST_YEAR <= instant.year < NO_END.year - 1}

    def _may_touch(self, start: datetime, end: datetime) -> "pd.Series[bool]":
        """Returns the rows that overlap the span. One whose times cannot be read, or are swapped, may be meant to."""
        times = self.rows[["from", "to"]]
        is_before = (times.max(axis="columns") <= start) & (self.rows["from"] != start)
        return ~(is_before | (times.min(axis="columns") >= end))


def read_trade_table(raw: bytes, origin: str, settings: DeskTable) -> TradeTable:
    if not raw.strip(b"\x00\xef\xbb\xbf\xff\xfe \t\r\n"):
        raise BadInput(f"{origin} is empty, as when saving it broke off. Restore it. With no trades, keep its header.")
    options = Options(
        origin, settings.sheet, settings.decimal, settings.day_first, settings.timezone, key_prefix="trades."
    )
    table = read_table(raw, SCHEMA, options)
    problems: dict[int, TableProblem] = {}
    for problem in table.problems:
        if problem.line is None:
            raise TableRefused(problem, origin, _ADVICE)
        if problem.column != "cancelled":  # It may say yes.
            problems.setdefault(problem.line, problem)
    cancelled_at = table.frame.get("cancelled", pd.Series(pd.NaT, table.frame.index, "datetime64[us, UTC]"))
    is_cancelled = cancelled_at.dt.year.between(FIRST_YEAR, NO_END.year - 1)
    rows = _in_our_units(table).assign(cancelled=table.sheet.cells("cancelled"), is_cancelled_at_a_time=is_cancelled)
    is_a_sum = rows["from"].isna() & rows["id"].map(lambda text: is_a_total(text, may_go_on=True)).astype(bool)
    return TradeTable(origin, rows[~is_a_sum], problems)


def read_trade(typed: Mapping[str, str]) -> BookedTrade:
    """Reads one trade from a command or a form, whose fields are the table's columns. Its id may be empty."""
    grid = Grid("the trade", pd.DataFrame(), np.zeros(0, int), decimal=".")
    sheet = Sheet.of(grid, {name: pd.Series([text.strip()]) for name, text in typed.items()})
    table = parse_table(sheet, SCHEMA, Options(grid.origin, day_first=True))
    if table.problems:
        raise TableRefused(table.problems[0], grid.origin, {"timezone": "Correct it."})
    return _trade(_records(table.frame)[0], grid.origin)


def _in_our_units(table: Table) -> pd.DataFrame:
    """Returns the rows in MW and EUR/MWh, whatever unit their headers state."""
    rows = table.frame.copy()
    for name in ("mw", "price_eur_mwh"):
        label = table.sheet.label(table.sheet.positions[name])
        unit = stated_unit(label, is_price=name != "mw")
        if unit in ENERGY:
            raise BadInput(f"{table.sheet.origin}: the column '{label}' is in {unit}. Give a trade's power, in MW.")
        has_its_own_unit = table.units[name].reindex(rows.index, fill_value="") != ""
        rows[name] = rows[name].where(has_its_own_unit, rows[name] * factor_of(unit))
    return rows


def _records(rows: pd.DataFrame) -> dict[int, Row]:
    """Returns each row's values by line, with None for what it lacks."""
    columns = {}
    for name, values in rows.items():
        cells = values.dt.to_pydatetime() if isinstance(values.dtype, pd.DatetimeTZDtype) else values
        columns[str(name)] = np.where(values.isna(), None, np.asarray(cells, object)).tolist()  # type: ignore[call-overload]
    records = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return dict(zip(rows.index.tolist(), records, strict=True))


def _trade(row: Row, place: str, origin: str = "") -> BookedTrade:
    market = folded(row.get("market") or "continuous")
    if market not in TRADE_MARKETS:
        raise BadInput(f"{place}: '{row['market']}' is not a market of trades. {nearest(market, TRADE_MARKETS)}")
    if (side := _SIDES.get(folded(row["side"]))) is None:
        raise BadInput(f"{place}: '{row['side']}' is not a side. Write sell or buy.")
    if empty := [name for name in ("from", "to", "mw", "price_eur_mwh") if row[name] is None]:
        raise BadInput(f"{place}: '{empty[0]}' is empty. Fill it in.")
    try:
        return BookedTrade(
            id=as_typed(row["id"]),
            unit=as_typed(row["unit"]),
            side=side,
            start=row["from"],
            end=row["to"],
            mw=row["mw"],
            price_eur_mwh=row["price_eur_mwh"],
            market=market,
            known_at=row.get("traded_at") or row["from"],
            made_at=row.get("traded_at"),
            origin=origin,
            note=row.get("note", ""),
        )
    except ValidationError as error:
        raise BadInput(f"{place}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
