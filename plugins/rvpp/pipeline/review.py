"""What a person should hear about a bid that is valid."""

from rvpp.bids.bid import Bid
from rvpp.bids.guards import tripped
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.model import Portfolio
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing

_RECENT_DAYS = 7


def tripped_guards(portfolio: Portfolio, record: Record) -> list[str]:
    if (outcome := record.outcome) is None:
        return []
    recent = []
    if portfolio.guards.max_volume_jump is not None and record.market is FIRST:
        records, _ = Store(portfolio.address("store")).records(
            record.day - ONE_DAY * _RECENT_DAYS, record.day - ONE_DAY
        )
        outcomes = [past.outcome for past in standing(records, FIRST, or_backfilled=True).values()]
        recent = [(past.sold_mwh, past.bought_mwh) for past in outcomes if past]
    at_risk_eur = outcome.expected_eur - outcome.worst_case_eur
    return tripped(portfolio.guards, at_risk_eur, (outcome.sold_mwh, outcome.bought_mwh), recent)


def silent_units(portfolio: Portfolio, bid: Bid) -> list[str]:
    """Warnings for what the portfolio seems set up to offer, and does not."""
    warnings = []
    if bid.market is FIRST:
        silent = set(portfolio.sides) - bid.offerers
        why = "its forecast is under the 0.1 MW tick, or its cost is over the price cap"
        warnings += [f"{code} offers nothing all day: {why}." for code in sorted(silent)]
    if portfolio.prices.reserve_up and not portfolio.renewables:
        warnings.append("No up reserve is offered: its cap is a share of the plants' max_mw, and there is no plant.")
    return warnings
