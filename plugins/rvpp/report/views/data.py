"""What other programs are told, as plain data. docs/api.md is the reference."""

import csv
import io
from datetime import date, datetime
from typing import Any

from rvpp.bids.bid import Bid
from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from rvpp.pipeline.earlier import standing_runs
from rvpp.pipeline.gates import Verdict
from rvpp.pipeline.inputs import Tokens, environment_token
from rvpp.pipeline.standing import standing_day
from rvpp.portfolio.model import Portfolio
from rvpp.store.runs import Store
from rvpp.values import as_text

Data = dict[str, Any]


def gate_data(portfolio: str, gate: Verdict) -> Data:
    record = gate.record
    waits = record if record and gate.status == "needs approval" else None
    return {
        "portfolio": portfolio,
        **{
            key: getattr(gate, key)
            for key in ("day", "market", "status", "gate", "is_open", "revision", "note", "alarm")
        },
        "run": record and record.run,
        "simulated": bool(record and record.simulated),
        "approval": waits and {"cutoff": waits.cutoff, "default": waits.by_default},
    }


def bid_data(portfolio: Portfolio, day: date, market: Market) -> Data | None:
    """The revision that stands. None if there is none."""
    if (reference := standing_runs(portfolio, day, [market], or_backfilled=False).get(market)) is None:
        return None
    store, starts = Store(portfolio.address("store")), DeliveryDay(day).local_starts
    record, bid = store.record(reference), store.load(reference, "bid", Bid)
    steps = bid.energy if market.auction.product.trades_energy else bid.reserve or bid.balancing
    return {
        **record.model_dump(include={"portfolio", "day", "market", "run", "revision", "simulated", "withdrawn"}),
        "fallback": record.fallback,
        "steps": [{**dict(step), "start": starts[step.period - 1]} for step in steps],
    }


def schedule_data(portfolio: Portfolio, day: date, now: datetime, tokens: Tokens = environment_token) -> Data | None:
    """None if no day-ahead bid is published."""
    if (standing := standing_day(portfolio, day, now, tokens)) is None:
        return None
    starts, position = DeliveryDay(day).local_starts, standing.position
    notes = ["SIMULATED: made from simulated data."] * standing.simulated
    if standing.has_cleared:
        notes += [*standing.assumed, *standing.differences]
    else:
        notes.append("The day-ahead market has not cleared, or its prices are not known. This is the bid's plan.")
    rows = [
        {
            **row.model_dump(include={"bidding_unit", "profile"}),
            "unit": row.name,
            "period": t + 1,
            "start": start,
            "mw": row.power_mw[t],
            "reserve_up_mw": row.up_mw[t],
            "reserve_down_mw": row.down_mw[t],
        }
        for row in standing.schedule
        for t, start in enumerate(starts)
    ]
    return {
        "portfolio": portfolio.name,
        "day": day,
        "cleared": standing.has_cleared,
        "simulated": standing.simulated,
        "auctions": [trade.market for trade in position.trades if standing.has_cleared],
        "notes": notes,
        "position_mw": {code: position.energy_mw(code).tolist() for code in position.codes if standing.has_cleared},
        "schedule": rows,
    }


def schedule_table(data: Data) -> str:
    """With the columns of a bid's schedule.csv."""
    names, numbers = ("unit", "bidding_unit", "profile"), ("mw", "reserve_up_mw", "reserve_down_mw")
    rows = (
        [*(as_text(row[key] or "") for key in names), row["period"], row["start"].isoformat()]
        + [f"{row[key]:.3f}" for key in numbers]
        for row in data["schedule"]
    )
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([[*names, "period", "start", *numbers], *rows])
    return text.getvalue()
