"""What a person should hear about a bid that is valid."""

from collections.abc import Sequence

from rvpp.account.position import Position
from rvpp.account.settlement import not_offered_mw
from rvpp.bids.guards import tripped, tripped_by_range
from rvpp.market.auctions import FIRST, Product
from rvpp.market.bid import DIRECTIONS, Bid
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, units_under
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing

_RECENT_DAYS = 7


def may_wait_for_approval(record: Record) -> bool:
    """An empty bid has nothing to approve, unless it is the day's first. Balancing energy is an obligation."""
    is_idle = record.is_empty and record.market.auction.product is Product.CHANGE
    return not is_idle and record.market.auction.product is not Product.ACTIVATION


def tripped_guards(portfolio: Portfolio, record: Record) -> list[str]:
    if (outcome := record.outcome) is None or not may_wait_for_approval(record):
        return []
    recent = []
    if portfolio.guards.max_volume_jump is not None and record.market is FIRST:
        records, _ = Store(portfolio.address("store")).records(
            record.day - ONE_DAY * _RECENT_DAYS, record.day - ONE_DAY
        )
        outcomes = [past.outcome for past in standing(records, FIRST, or_backfilled=True).values()]
        recent = [(past.sold_mwh, past.bought_mwh) for past in outcomes if past]
    at_risk_eur = outcome.expected_eur - outcome.worst_case_eur
    volumes_mwh = outcome.sold_mwh, outcome.bought_mwh
    by_range = tripped_by_range(portfolio.guards, outcome.profit_range) if record.market is FIRST else []
    return by_range + tripped(portfolio.guards, at_risk_eur, volumes_mwh, recent, outcome.collateral_eur or 0)


def silent_units(portfolio: Portfolio, bid: Bid, position: Position, notices: Sequence[Notice]) -> list[str]:
    """Warnings for what the portfolio seems set up to offer, and does not."""
    warnings = []
    if bid.market is FIRST:
        noticed = {unit.bidding_unit for notice in notices for unit in units_under(portfolio, notice)}
        noticed |= {unit.bidding_unit for unit in portfolio.units if unit.contracts}
        silent = {unit.bidding_unit for unit in portfolio.forecast_units} - bid.offerers - noticed
        why = "its forecast is under the 0.1 MW tick, or its cost is over the price cap"
        warnings += [f"{bidding_unit} offers nothing all day: {why}." for bidding_unit in sorted(silent)]
    if bid.market.auction.product is Product.ACTIVATION:
        delivery = DeliveryDay(bid.day)
        for direction, lacking_mw in zip(DIRECTIONS, not_offered_mw(position, bid.balancing), strict=True):
            if lacking_mw.any():
                warnings.append(
                    f"The units lack up to {lacking_mw.max():.0f} MW of the {direction} reserve that was awarded "
                    f"in {delivery.spans(lacking_mw.nonzero()[0].tolist())}. REE penalises what is not offered."
                )
    if portfolio.prices.reserve_up and not portfolio.selling_units:
        warnings.append("No up reserve is offered: its cap is a share of the plants' max_mw, and there is no plant.")
    return warnings
