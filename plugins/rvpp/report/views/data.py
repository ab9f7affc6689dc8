"""What other programs are told, as plain data. docs/api.md is the reference."""

import csv
import io
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

from rvpp.desk.gates import Verdict
from rvpp.desk.gather import Gatherer
from rvpp.desk.standing_bids import standing_runs
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.market.collateral import collateral_eur
from rvpp.portfolio.model import Portfolio
from rvpp.sources.request import Tokens, environment_token
from rvpp.store.record import RANGE_KEYS
from rvpp.store.runs import Store
from rvpp.store.undelivered_alerts import UndeliveredAlert
from rvpp.values import as_text

Data = dict[str, Any]


def gate_data(portfolio: str, gate: Verdict) -> Data:
    record = gate.record
    request = gate.under_way if gate.under_way and gate.under_way.status == "needs approval" else None
    return {
        "portfolio": portfolio,
        **{key: getattr(gate, key) for key in ("day", "market", "gate", "is_open")},
        **gate.as_data(),
        "run": record and record.run,
        "simulated": bool(record and record.simulated),
        "approval": request and {"cutoff": request.record.cutoff, "default": request.default},
    }


def undelivered_alerts_data(portfolio: str, alerts: Iterable[UndeliveredAlert]) -> list[Data]:
    return [{"portfolio": portfolio, **one.model_dump(exclude={"format"})} for one in alerts]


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
        "collateral_eur": collateral_eur(bid),
        **{key: getattr(record.outcome, key, None) for key in RANGE_KEYS},
        "steps": [{**dict(step), "start": starts[step.period - 1]} for step in steps],
    }


def schedule_data(portfolio: Portfolio, day: date, now: datetime, tokens: Tokens = environment_token) -> Data | None:
    """None if the day has no bid and no award."""
    account = Gatherer(portfolio, now, tokens).account(day)
    starts = DeliveryDay(day).local_starts
    if not account.has_traded:
        return None
    position, has_cleared = account.position, account.has_cleared
    as_planned = [] if FIRST in account.closed else ["The day-ahead market has not cleared. This is the bid's plan."]
    rows = [
        {
            **row.model_dump(include={"bidding_unit", "profile"}),
            "unit": row.name,
            "period": t + 1,
            "start": start,
            "mw": row.power_mw[t],
            "reserve_up_mw": row.up_mw[t],
            "reserve_down_mw": row.down_mw[t],
            **({} if row.stored_mwh is None else {"stored_mwh": row.stored_mwh[t]}),
        }
        for row in account.schedule()
        for t, start in enumerate(starts)
    ]
    return {
        "portfolio": portfolio.name,
        "day": day,
        "cleared": has_cleared,
        "simulated": account.facts.simulated,
        "auctions": [auction.market for auction in position.auctions if has_cleared],
        "notes": [*account.notes(), *as_planned],
        "assumptions": [*account.assumptions(), *as_planned],
        "position_mw": {
            bidding_unit: position.energy_mw(bidding_unit).tolist()
            for bidding_unit in position.bidding_units
            if has_cleared
        },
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
