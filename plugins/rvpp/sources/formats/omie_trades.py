"""Reads OMIE's file `trades`, which lists a day's trades on the continuous market."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta, timezone

from rvpp.market.calendar import MADRID
from rvpp.portfolio.trades import OPERATORS_ID, BookedTrade
from rvpp.sources.formats.operator_file import CUT_SHORT, layout_faults
from rvpp.tables.words import folded
from rvpp.values import decode

_FIELDS = ("day", "contract", "buyer", "buy", "buyers_zone", "seller", "sell", "sellers_zone", "price", "mw", "time")
_INSTANT = re.compile(r"(\d{8})(?: (\d\d):(\d\d) ?([AB])?)?")
_IN_AUTUMN = {"A": timezone(timedelta(hours=2)), "B": timezone(timedelta(hours=1))}
"""The repeated hour is A the first time, and B the second."""
_FIRST_LINES = 5


def is_omie_trades(raw: bytes) -> bool:
    lines = decode(raw[:2000]).splitlines()[:_FIRST_LINES]
    return any(folded(line).startswith("fecha_contrato_agente_compra") for line in lines)


def read_omie_trades(raw: bytes, origin: str, units: Collection[str]) -> list[BookedTrade]:
    """Returns the trades of those bidding units. The file has every agent's, and gives them no ids."""
    lines = decode(raw).rstrip().split("\n")
    trades = []
    with layout_faults(origin, "trades"):
        if lines[-1].strip(";") not in ("*", ""):
            raise ValueError(CUT_SHORT)
        for number, line in enumerate(lines, 1):
            row = dict(zip(_FIELDS, line.split(";"), strict=False))
            for side in ("buy", "sell"):
                if row.get(side) in units:
                    trades.append(_trade(row, side, number, origin))
    return trades


def _trade(row: dict[str, str], side: str, line: int, origin: str) -> BookedTrade:
    if len(row) < len(_FIELDS):
        raise ValueError(f"line {line} has too few fields")
    start, end = map(_instant, row["contract"].split("-"))
    day, _, clock = row["time"].strip().partition(" ")
    made_at = datetime.strptime(f"{day} {clock or '00:00:00'}", "%d/%m/%Y %H:%M:%S").replace(tzinfo=MADRID)
    return BookedTrade(
        id=f"{OPERATORS_ID}{start.astimezone(MADRID):%Y%m%d}/{line}/{side}",
        unit=row[side],
        side=side,
        start=start,
        end=end,
        mw=_number(row["mw"]),
        price_eur_mwh=_number(row["price"]),
        known_at=made_at.astimezone(UTC),
        made_at=made_at.astimezone(UTC),
        origin=f"{origin}, line {line}",
    )


def _instant(text: str) -> datetime:
    """Returns one end of a contract, such as `20251026 02:15B`. Without a clock it is midnight."""
    if not (match := _INSTANT.fullmatch(text.strip())):
        raise ValueError(f"'{text[:40]}' is not the time of a contract")
    day, hour, minute, letter = match.groups()
    wall = datetime.fromisoformat(day) + timedelta(hours=int(hour or 0), minutes=int(minute or 0))
    return wall.replace(tzinfo=_IN_AUTUMN.get(letter, MADRID)).astimezone(UTC)


def _number(text: str) -> float:
    return float(text.replace(".", "").replace(",", "."))
