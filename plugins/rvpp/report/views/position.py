"""Where a day stands: what each bidding unit holds, what it is expected to give, and what is open."""

from datetime import date, datetime
from typing import Any

import numpy as np

from rvpp.account.open_energy import open_energy
from rvpp.arrays import Array, listed_with_gaps
from rvpp.bids.tables import csv_bytes
from rvpp.desk.gather import Gatherer
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.sources.request import Tokens, environment_token
from rvpp.values import as_text

Data = dict[str, Any]
_NUMBERS = ("held_mw", "expected_mw", "open_mw")


def position_data(portfolio: Portfolio, day: date, now: datetime, tokens: Tokens = environment_token) -> Data | None:
    """None if the day has no bid and no award, unless it is today or tomorrow."""
    account = Gatherer(portfolio, now, tokens).account(day)
    today = madrid_date(now)
    if not account.has_traded and day not in (today, today + ONE_DAY):
        return None
    held, expected, next_auctions = account.held_mw(), account.expected_mw(), account.next_auctions()
    rows = []
    for bidding_unit in held:
        held_mw, expected_mw = held[bidding_unit].round(3), expected[bidding_unit].round(3)
        columns = zip(*map(_listed, (held_mw, expected_mw, expected_mw - held_mw)), strict=True)
        rows += [
            {
                "unit": bidding_unit,
                "period": t + 1,
                "start": start,
                **dict(zip(_NUMBERS, mw, strict=True)),
                "next_auction": next_auctions[t],
            }
            for t, (start, mw) in enumerate(zip(account.facts.delivery.local_starts, columns, strict=True))
        ]
    members = account.dispatch.units
    return {
        "portfolio": portfolio.name,
        "day": day,
        "as_of": now,
        "simulated": account.facts.simulated,
        "notes": account.notes(),
        "assumptions": account.assumptions(),
        "oversold_mwh": account.oversold_mwh(),
        "open": [dict(one) for one in open_energy(account)],
        "position": rows,
        "stored_mwh": {
            name: _listed(member.stored_mwh) for name, member in members.items() if member.stored_mwh is not None
        },
        "meter_gap_mw": {name: _listed(mw) for name, mw in account.meter_gaps_mw().items()},
        "level_gap_mwh": {
            name: _listed(member.level_gap_mwh) for name, member in members.items() if member.level_gap_mwh.any()
        },
    }


def required_position(portfolio: Portfolio, day: date, now: datetime) -> Data:
    if (found := position_data(portfolio, day, now)) is None:
        raise BadInput(f"{portfolio.name} has no published bid and no award for {day}.")
    return found


def position_table(data: Data) -> bytes:
    """A cell is empty where the figure is not known."""
    rows = (
        [as_text(row["unit"]), row["period"], row["start"].isoformat()]
        + ["" if row[key] is None else f"{row[key]:.3f}" for key in _NUMBERS]
        + [row["next_auction"] or ""]
        for row in data["position"]
    )
    return csv_bytes(f"unit,period,start,{','.join(_NUMBERS)},next_auction", rows)


def _listed(values: Array) -> list[float | None]:
    return listed_with_gaps(np.round(values, 3) + 0.0)
