"""A bid as CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence

from rvpp.bids.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.values import as_text, as_typed


def csv_files(bid: Bid) -> dict[str, bytes]:
    starts = [start.isoformat() for start in DeliveryDay(bid.day).local_starts]
    energy = (
        (as_text(s.unit), s.side, s.period, starts[s.period - 1], s.step, f"{s.price_eur_mwh:.2f}", f"{s.mw:.1f}")
        for s in bid.energy
    )
    reserve = (
        (s.direction, s.period, starts[s.period - 1], s.step, f"{s.price_eur_mw:.2f}", f"{s.mw:.0f}")
        for s in bid.reserve
    )
    schedule = (
        (
            as_text(row.name),
            as_text(row.bidding_unit),
            as_text(row.profile or ""),
            t + 1,
            start,
            *(f"{mw[t]:.3f}" for mw in (row.power_mw, row.up_mw, row.down_mw)),
        )
        for row in bid.schedule
        for t, start in enumerate(starts)
    )
    tables = {
        "day_ahead.csv": _csv("unit,side,period,start,step,price_eur_mwh,mw", energy),
        "reserve.csv": _csv("direction,period,start,step,price_eur_mw,mw", reserve),
        "schedule.csv": _csv("unit,bidding_unit,profile,period,start,mw,reserve_up_mw,reserve_down_mw", schedule),
    }
    auction = bid.market.auction
    return {name: tables[name] for name in (auction.table, *auction.indicative, "schedule.csv")}


def offerers_in(table: bytes) -> set[str]:
    """The bidding units or directions in a file of steps."""
    return {as_typed(row[0]) for row in list(csv.reader(io.StringIO(table.decode(errors="replace"))))[1:] if row}


def _csv(header: str, rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(","), *rows])
    return text.getvalue().encode()
