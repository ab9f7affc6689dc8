"""A bid as CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date

from rvpp.market.bid import Bid, UnitSchedule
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
    balancing = (
        (s.direction, s.period, starts[s.period - 1], s.step, f"{s.price_eur_mwh:.2f}", f"{s.mw:.0f}")
        for s in bid.balancing
    )
    of_energy = csv_bytes("unit,side,period,start,step,price_eur_mwh,mw", energy)
    tables = {
        "day_ahead.csv": of_energy,
        "intraday.csv": of_energy,
        "reserve.csv": csv_bytes("direction,period,start,step,price_eur_mw,mw", reserve),
        "balancing.csv": csv_bytes("direction,period,start,step,price_eur_mwh,mw", balancing),
        "schedule.csv": schedule_csv(bid.day, bid.schedule, bid.first_period),
    }
    auction = bid.market.auction
    return {name: tables[name] for name in (auction.table, *auction.indicative, "schedule.csv")}


def schedule_csv(day: date, schedule: Sequence[UnitSchedule], first_period: int = 0) -> bytes:
    """Returns the schedule's table. With a storage unit, a last column holds the stored energy."""
    has_storage = any(row.stored_mwh is not None for row in schedule)
    rows = (
        (
            *map(as_text, (row.name, row.bidding_unit, row.profile or "")),
            t + 1,
            start.isoformat(),
            *(f"{mw[t]:.3f}" for mw in (row.power_mw, row.up_mw, row.down_mw)),
            *(["" if row.stored_mwh is None else f"{row.stored_mwh[t]:.3f}"] if has_storage else []),
        )
        for row in schedule
        for t, start in enumerate(DeliveryDay(day).local_starts)
        if t >= first_period
    )
    header = "unit,bidding_unit,profile,period,start,mw,reserve_up_mw,reserve_down_mw"
    return csv_bytes(f"{header},stored_mwh" if has_storage else header, rows)


def offers_in(table: bytes) -> set[tuple[str, str | None]]:
    """As `Bid.offers`, from a file of steps."""
    rows = csv.DictReader(io.StringIO(table.decode(errors="replace")))
    return {(as_typed(row.get("unit") or row["direction"]), row.get("side")) for row in rows}


def csv_bytes(header: str, rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(","), *rows])
    return text.getvalue().encode()
