"""The account of one day. Everything that wants to know where the day stands reads it from here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from rvpp.account import remarks
from rvpp.account.allocation import planned_by_bidding_unit
from rvpp.account.booking import position_of
from rvpp.account.dispatch import Dispatch, dispatch_units
from rvpp.account.facts import Facts
from rvpp.account.position import Position
from rvpp.account.results import Results, awaited_awards, programmes_of, results_of
from rvpp.account.schedule import scheduled_mw, undeliverable_mw
from rvpp.arrays import Array, ceil_to, floor_to
from rvpp.grouped_warnings import some_names
from rvpp.market.auctions import AUCTIONS, FIRST, Market
from rvpp.market.bid import Direction, UnitSchedule
from rvpp.portfolio.model import Portfolio

_LEAST_MWH = 0.5
RESERVE_SLACK_MW = 0.05
"""Readings are rounded, so a reserve that falls this short of a whole MW counts as that MW."""


@dataclass(frozen=True)
class Account:
    portfolio: Portfolio
    facts: Facts
    closed: Sequence[Market]
    """The auctions whose results count."""
    booked: Position | None = None
    """A position that a settlement kept. It stands in place of the one that follows from the facts."""

    @classmethod
    def of(cls, portfolio: Portfolio, facts: Facts, *, at_gate_of: Market | None = None) -> Self:
        """As the day stands now, or as the bid for that auction must take it."""
        if at_gate_of:
            return cls(portfolio, facts, portfolio.schedule.held_before(facts.day, at_gate_of, facts.now))
        return cls(portfolio, facts, [one for one in AUCTIONS if portfolio.schedule.gate(facts.day, one) <= facts.now])

    @property
    def day(self) -> date:
        return self.facts.day

    @cached_property
    def results(self) -> Results:
        return results_of(self.facts, self.closed)

    @cached_property
    def position(self) -> Position:
        return self.booked or position_of(self.portfolio, self.facts, self.closed, self.results)

    @cached_property
    def dispatch(self) -> Dispatch:
        """Until the first gate closes, the units are taken to follow that bid's plan."""
        position, first_bid = self.position, self.facts.bids.get(FIRST)
        if first_bid and FIRST not in self.closed:
            position = Position.as_planned(first_bid, planned_by_bidding_unit(self.portfolio, first_bid))
        return dispatch_units(self.portfolio, self.facts, position)

    @property
    def has_traded(self) -> bool:
        """Whether a bid is out, or an award gives the portfolio anything."""
        return bool(self.facts.bids) or any(mw.any() for trade in self.position.auctions for mw in trade.mw.values())

    @property
    def has_cleared(self) -> bool:
        """The day-ahead gate has closed, and its prices or its award are known."""
        return FIRST in self.closed and (FIRST not in self.results.assumed or bool(self._awarded_bidding_units))

    def unknown_bidding_units(self) -> list[str]:
        """The bidding units whose holding is not known: the first gate has closed with no bid of ours and no award."""
        if FIRST in self.facts.bids or FIRST not in self.closed:
            return []
        return [
            bidding_unit for bidding_unit in self.portfolio.sides if bidding_unit not in self._awarded_bidding_units
        ]

    @cached_property
    def _awarded_bidding_units(self) -> set[str]:
        """Those whose holding the operator has told for the whole day."""
        programmes = programmes_of(self.facts, self.closed)
        by_market = [*self.results.awards.items(), *programmes.programme.items()]
        totals = [told for market, told in by_market if not market.auction.first_period(self.day)]
        return {bidding_unit for told in (*totals, programmes.viable, programmes.final) for bidding_unit in told}

    def held_mw(self) -> dict[str, Array]:
        """By bidding unit, like the next two. Sales are positive, and NaN is not known."""
        bidding_units, unknown = (
            dict.fromkeys([*self.portfolio.sides, *self.position.bidding_units]),
            self.unknown_bidding_units(),
        )
        return {
            bidding_unit: self.position.energy_mw(bidding_unit) + (np.nan if bidding_unit in unknown else 0)
            for bidding_unit in bidding_units
        }

    def expected_mw(self) -> dict[str, Array]:
        expected = (
            dict.fromkeys(self.position.bidding_units, np.zeros(self.position.periods))
            | self.dispatch.output_by_bidding_unit_mw()
        )
        for part in self.dispatch.units.values():
            bidding_unit = part.unit.bidding_unit
            expected[bidding_unit] = np.where(part.is_known, expected[bidding_unit], np.nan)
        return expected

    def open_mw(self) -> dict[str, Array]:
        """A shortfall is negative."""
        expected = self.expected_mw()
        return {bidding_unit: expected[bidding_unit] - held for bidding_unit, held in self.held_mw().items()}

    def next_auctions(self) -> list[Market | None]:
        """By period, the first of the portfolio's auctions that can still trade it."""
        coming = [one for one in self.portfolio.markets if one.auction.product.trades_energy and one not in self.closed]
        firsts = {one: one.auction.first_period(self.day) for one in coming}
        return [next((one for one in coming if firsts[one] <= t), None) for t in range(self.position.periods)]

    def schedule(self) -> list[UnitSchedule]:
        net_mw = scheduled_mw(self.dispatch)
        return [part.row(net_mw[name]) for name, part in self.dispatch.units.items()]

    def oversold_mwh(self) -> float:
        if FIRST not in self.closed:
            return 0.0
        mwh = float(undeliverable_mw(self.dispatch).sum()) * self.facts.delivery.period_hours
        return round(mwh, 1) if mwh >= _LEAST_MWH else 0.0

    def balancing_mw(self, direction: Direction) -> Array:
        """The whole MW of the award that the units can offer as energy."""
        held_mw = floor_to(self.dispatch.reserve_mw(direction) + RESERVE_SLACK_MW, 1)
        return np.minimum(held_mw, ceil_to(self.position.reserve_mw(direction), 1))

    def meter_gaps_mw(self) -> dict[str, Array]:
        """By unit with a meter: what it read, less what the account has without the meters."""
        metered = {name: part for name, part in self.dispatch.units.items() if part.is_metered.any()}
        if not metered:
            return {}
        without = replace(self, facts=self.facts.without("meter")).dispatch.units
        return {
            name: np.where(without[name].is_known, part.meter_mw - without[name].net_mw, np.nan)
            for name, part in metered.items()
        }

    def awaited(self) -> dict[Market, list[str]]:
        return {market: names for market in self.closed if (names := awaited_awards(self.facts, market))}

    def assumed(self) -> list[str]:
        """Whatever rests on something other than the operator's word or a reading."""
        said = self.assumed_of_the_position()
        if unknown := self.unknown_bidding_units():
            said.append(f"No day-ahead bid or award is known for {', '.join(unknown)}, so it is taken as nothing.")
        if blind := [name for name, part in self.dispatch.units.items() if not part.is_known.all()]:
            said.append(f"Without a forecast or a reading, these are taken to do as they traded: {some_names(blind)}.")
        return self.portfolio.grouped_warnings(said + self.remarks())

    def assumed_of_the_position(self) -> list[str]:
        said = [*remarks.assumptions(self.position), *remarks.unknown_contracts(self.facts)]
        return [*said, *remarks.unknown_activation(self.facts, self.position), *self.limits_without_a_viable_schedule()]

    def limits_without_a_viable_schedule(self) -> list[str]:
        if FIRST not in self.closed:
            return []
        viable = programmes_of(self.facts, self.closed).viable
        return remarks.limits_without_a_viable_schedule(self.portfolio, self.facts, self.position, viable)

    def unpriced(self) -> list[str]:
        """The intraday auctions that we bid in, and of which neither the due price nor an award has come."""
        return [
            f"The {trade.market.label} prices of {self.day} have not come, so our steps are taken to have cleared at "
            "the day-ahead price. If that auction was cancelled, they did not: supply its price file or its award."
            for trade in self.position.auctions
            if trade.market.auction.number and trade.price_is_assumed and self.facts.about("price", trade.market)
            if set(trade.own_mw) - set(trade.awarded)
        ]

    def remarks(self) -> list[str]:
        return [text for part in self.dispatch.units.values() for text in part.remarks()]

    def differences(self) -> list[str]:
        """Between the operator's awards and our own clearing."""
        return remarks.differences(self.portfolio, self.day, self.position, self.facts.bids)
