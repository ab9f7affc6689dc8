"""A statement as a workbook or a CSV file."""

import csv
import io
from collections.abc import Collection, Iterable
from datetime import date

from rvpp.account.lines import Line, added_up
from rvpp.desk.statement import Statement
from rvpp.errors import BadInput
from rvpp.market.auctions import AUCTIONS, Product
from rvpp.market.calendar import days_between
from rvpp.portfolio.trades import TRADE_MARKETS
from rvpp.report.workbook import Row, workbook
from rvpp.store.settled import Settled
from rvpp.values import as_text

_MARKETS = [market.value for market in AUCTIONS if market.auction.product is not Product.ACTIVATION]
_ENERGY = [market.value for market in AUCTIONS if market.auction.product.trades_energy]
_BEYOND_THE_AUCTIONS = ("operator", "other", "activation")


def figures(line: Line) -> Row:
    """The price captured is what its energy earned in all, imbalance included, for each MWh that it made or took."""
    net_eur, energy_eur = (
        sum(line.eur.values()),
        sum(line.eur.get(key, 0) for key in (*_ENERGY, *_BEYOND_THE_AUCTIONS, *TRADE_MARKETS, "imbalance")),
    )
    on_the_market_mwh = line.produced_mwh - line.bilateral_mwh
    has_a_price = abs(on_the_market_mwh) > 1e-3 and line.storage_mw is None
    return {
        **_mwh(line, "offered_mwh", "sold_mwh", "produced_mwh", "curtailed_mwh"),
        **{f"{key}_eur": line.eur.get(key, 0.0) for key in (*_MARKETS, "running", "imbalance", "undelivered")},
        "net_eur": round(net_eur, 2) + 0.0,
        "captured_eur_mwh": round(energy_eur / on_the_market_mwh, 2) if has_a_price else None,
        "cycles": None if line.cycles is None else round(line.cycles, 3),
        "net_eur_mw": round(net_eur / line.storage_mw, 2) if line.storage_mw else None,
        "note": None,  # Columns that came later stand behind it, so that no column ever moves.
        **_mwh(line, "net_imbalance_mwh", "imbalance_mwh", "bilateral_mwh", "activation_mwh"),
        **{f"{key}_eur": line.eur.get(key, 0.0) for key in _BEYOND_THE_AUCTIONS},
        "owner": line.owner,
        **_of_its_storage(line),
        **{f"{key}_eur": line.eur.get(key, 0.0) for key in (*TRADE_MARKETS, "contracts")},
    }


def _of_its_storage(line: Line) -> Row:
    """No cash, so `net_eur` leaves it out."""
    keys = {"spilled_mwh": "spilled_mwh", "starts": "starts", "stored_mwh": "change_mwh", "stored_eur": "change_eur"}
    return {column: round(getattr(line.store, key), 3) if line.store else None for column, key in keys.items()}


def _mwh(line: Line, *keys: str) -> Row:
    return {key: None if (mwh := getattr(line, key)) is None else round(mwh, 3) + 0.0 for key in keys}


def render(found: Statement, suffix: str) -> bytes:
    if suffix.lower() == ".csv":
        return _csv(by_unit_and_day(found))
    if suffix.lower() != ".xlsx":
        raise BadInput(f"A statement cannot be a '{suffix}' file. End its name in .xlsx or .csv.")
    days = [
        _beside(_of_day(found, day), _of_the_portfolio(added_up("", found.lines.get(day, ())), day in found.lines))
        for day in _days(found)
    ]
    units: list[Row] = [{"unit": line.unit, **figures(line)} for line in found.by_unit]
    total: Row = {"unit": "Total", **_of_the_portfolio(found.total, bool(found.lines)), "owner": found.owner}
    labels = _labels(found.settled.values())
    sheets = {
        "By unit and day": by_unit_and_day(found),
        "By day": days,
        "By unit": [row | {"note": " ".join(labels)} for row in (*units, total)],
    }
    period = f"{found.first} to {found.last}"
    heading = " ".join([", ".join(filter(None, [found.portfolio, found.owner, period])) + ".", *labels])
    return workbook({title: [row | {"period": period} for row in rows] for title, rows in sheets.items()}, heading)


def summary(found: Statement) -> dict[str, object]:
    total = figures(found.total)
    return {
        "days": len(found.lines),
        **{key: total[key] for key in ("net_eur", "net_imbalance_mwh", "imbalance_mwh", "stored_eur")},
        "unsettled": found.unsettled,
        "unsent": found.unsent,
    }


def by_unit_and_day(found: Statement) -> list[Row]:
    """No row is a total, so that any column can simply be summed."""
    rows: list[Row] = []
    for day in _days(found):
        about, nothing = _of_day(found, day), _of_the_portfolio(added_up("", ()), is_settled=False)
        own = {line.unit: figures(line) for line in found.lines.get(day, ())} or {"": nothing}
        rows += [_beside({"day": day, "unit": unit, **about}, row) for unit, row in own.items()]
    return rows


def _beside(about: Row, figures: Row) -> Row:
    return {key: cell for key, cell in about.items() if key != "note"} | figures | {"note": about["note"]}


def _of_the_portfolio(line: Line, is_settled: bool) -> Row:
    row = figures(line) | dict.fromkeys(("captured_eur_mwh", "cycles", "net_eur_mw"))
    return row if is_settled else dict.fromkeys(row)


def _days(found: Statement) -> list[date]:
    return days_between(found.first, found.last)


def _labels(settlements: Collection[Settled]) -> list[str]:
    is_simulated, is_live = any(one.simulated for one in settlements), all(one.live for one in settlements)
    return ["SIMULATED."] * is_simulated + ["Backfilled, and never sent."] * (not is_live)


def _of_day(found: Statement, day: date) -> Row:
    if (settled := found.settled.get(day)) is None:
        return {"day": day, "status": "unsent" if day in found.unsent else "unsettled", "note": found.why_left_out(day)}
    return {"day": day, "status": "settled", "note": " ".join([*_labels([settled]), *settled.assumed])}


def _csv(rows: list[Row]) -> bytes:
    def cells(row: Row) -> Iterable[object]:
        for key, cell in row.items():
            is_money = isinstance(cell, float) and "_eur" in key
            yield as_text(cell) if isinstance(cell, str) else f"{cell:.2f}" if is_money else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(rows[0]), *map(cells, rows)])
    return text.getvalue().encode()
