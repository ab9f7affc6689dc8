"""The Desk: where each portfolio's coming bids stand."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.pipeline.gates import Verdict, verdict
from rvpp.portfolio.model import Portfolio


@dataclass(frozen=True)
class DeskView:
    portfolio: str
    day: date
    gates: list[Verdict]
    errors: list[str]


def desk_view(portfolio: Portfolio, now: datetime, paused: Collection[Market] = ()) -> DeskView:
    day = madrid_date(now) + ONE_DAY
    gates = [verdict(portfolio, day, market, now, paused=market in paused) for market in portfolio.markets]
    return DeskView(portfolio.name, day, gates, list(dict.fromkeys(error for gate in gates for error in gate.errors)))
