"""The desk's own trades on their way into the position. Arrays run by period, and sales are positive."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from rvpp.account.position import Trade
from rvpp.arrays import Array, Mask
from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.trades import BookedTrade

_SAME_MW = 0.05


@dataclass(frozen=True)
class Pending:
    """One bidding unit's booked trades that are not yet in the position, oldest first."""

    trades: Sequence[BookedTrade]
    mw: Array
    """By trade and period."""

    @classmethod
    def by_bidding_unit(cls, trades: Sequence[BookedTrade], delivery: DeliveryDay) -> dict[str, Self]:
        groups: dict[str, list[BookedTrade]] = {}
        for trade in sorted(trades, key=lambda trade: trade.made_at or trade.known_at):
            groups.setdefault(trade.unit, []).append(trade)
        return {name: cls(own, traded_mw(own, delivery)) for name, own in groups.items()}

    def only(self, is_kept: Mask) -> Self:
        return type(self)([trade for trade, keep in zip(self.trades, is_kept, strict=True) if keep], self.mw[is_kept])

    def held_by(self, unexplained_mw: Array, is_covered: Mask, auction: Market, gate: datetime) -> Mask:
        """Returns which trades the running total of that auction holds.

        A continuous trade that was made before the gate is in it. Where it is not known when a trade was made, the
        total tells: it holds those that make up just what it has beyond the auctions.
        """
        is_held = np.zeros(len(self.trades), bool)
        may_be_held = np.zeros(len(self.trades), bool)
        follows_the_opening = (auction.auction.number or 0) > 1
        for row, trade in enumerate(self.trades):
            if trade.market == "continuous" and follows_the_opening:
                is_held[row] = (trade.made_at or trade.known_at) <= gate
                may_be_held[row] = not is_held[row] and trade.made_at is None
            elif trade.market == "restriction":  # mFRR is in no total but REE's last.
                may_be_held[row] = True
        unexplained_mw = unexplained_mw - self.mw[is_held].sum(axis=0)
        is_held[may_be_held] = _make_up(self.mw[may_be_held] * is_covered, unexplained_mw)
        return is_held

    def as_trades(self, after: Market, stand_in_eur_mwh: Array) -> list[Trade]:
        """Returns a trade for each market and side, at the mean price of each period."""
        rows_by_kind: dict[tuple[str, str], list[int]] = {}
        for row, trade in enumerate(self.trades):
            rows_by_kind.setdefault((trade.market, trade.side), []).append(row)
        return [self._sum_of(rows, after, stand_in_eur_mwh) for rows in rows_by_kind.values()]

    def _sum_of(self, rows: list[int], after: Market, stand_in_eur_mwh: Array) -> Trade:
        first = self.trades[rows[0]]
        stated_eur_mwh = np.array([self.trades[row].price_eur_mwh for row in rows], float)[:, None]
        prices_eur_mwh = np.where(np.isnan(stated_eur_mwh), stand_in_eur_mwh, stated_eur_mwh)
        mw = self.mw[rows].sum(axis=0)
        eur_per_h = (self.mw[rows] * prices_eur_mwh).sum(axis=0)
        return Trade(
            id=f"{first.market}/{first.unit}/{first.side}/{first.id}",
            at=first.made_at or first.known_at,
            market=first.market,
            after=after,
            bidding_unit=first.unit,
            mw=np.round(mw, 9) + 0.0,
            price_eur_mwh=np.divide(eur_per_h, mw, out=np.zeros_like(mw), where=mw != 0),
        )


def traded_mw(trades: Sequence[BookedTrade], delivery: DeliveryDay) -> Array:
    """Returns the MW by trade and period. A quarter-hour's trade counts for a quarter in an hourly period."""
    period_s = 3600 * delivery.period_hours
    origin_s = delivery.start.timestamp()
    starts = np.array([trade.start.timestamp() - origin_s for trade in trades])[:, None] / period_s
    ends = np.array([trade.end.timestamp() - origin_s for trade in trades])[:, None] / period_s
    periods = np.arange(delivery.periods)
    covered_share = (np.minimum(ends, periods + 1) - np.maximum(starts, periods)).clip(min=0)
    return np.asarray(covered_share * np.array([trade.signed_mw for trade in trades])[:, None])


def _make_up(mw: Array, unexplained_mw: Array) -> Mask:
    """Returns the trades that, in most of their periods, are among the oldest few that add up to the unexplained."""
    adds_up = (np.abs(mw.cumsum(axis=0) - unexplained_mw) < _SAME_MW) & (np.abs(unexplained_mw) >= _SAME_MW)
    is_among_them = np.logical_or.accumulate(adds_up[::-1], axis=0)[::-1]
    is_traded = mw != 0
    return np.asarray(2 * (is_among_them & is_traded).sum(axis=1) > is_traded.sum(axis=1))
