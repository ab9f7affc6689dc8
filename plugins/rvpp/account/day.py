"""The account of one day. Everything that wants to know where the day stands reads it from here."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from rvpp.account import remarks
from rvpp.account.booking import position_as_planned, position_of
from rvpp.account.dispatch import Dispatch, dispatch_units
from rvpp.account.facts import Fact, Facts, FactType
from rvpp.account.position import Position
from rvpp.account.results import Results, awaited_awards, awaited_viable, programmes_of, results_of
from rvpp.account.schedule import scheduled_mw, undeliverable_mw
from rvpp.arrays import Array, ceil_to, floor_to
from rvpp.grouped_warnings import some_names
from rvpp.market.auctions import AUCTIONS, FIRST, Market
from rvpp.market.bid import Direction, UnitSchedule
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under

LEAST_MWH = 0.5
"""Less than this is not called oversold."""
RESERVE_SLACK_MW = 0.05
"""Readings are rounded, so a reserve that falls this short of a whole MW counts as that MW."""


@dataclass(frozen=True)
class Account:
    """A day's facts, and the position and the dispatch that follow from them."""

    portfolio: Portfolio
    facts: Facts
    closed: Sequence[Market]
    """The auctions whose results count."""

    @classmethod
    def of(cls, portfolio: Portfolio, facts: Facts, *, at_gate_of: Market | None = None) -> Self:
        """Returns the account as the day stands now, or as the bid for that auction must take it."""
        of_these_units = [notice for notice in facts.notices if units_under(portfolio, notice)]
        if len(of_these_units) < len(facts.notices):
            facts = facts.replace(notices=of_these_units)
        return cls(portfolio, facts, portfolio.schedule.closed(facts.day, facts.now, at_gate_of))

    def with_forecasts(self, forecasts: Iterable[Fact]) -> Self:
        """Returns the account with newer forecasts of its units. They move no trade, so the position is kept."""
        newer = replace(self, facts=self.facts.also(forecasts))
        vars(newer).update(results=self.results, position=self.position)
        return newer

    @property
    def day(self) -> date:
        return self.facts.day

    @cached_property
    def results(self) -> Results:
        return results_of(self.facts, self.closed)

    @cached_property
    def position(self) -> Position:
        return position_of(self.portfolio, self.facts, self.closed, self.results)

    @cached_property
    def dispatch(self) -> Dispatch:
        """Returns how the units run. Until the first gate closes, they are taken to follow that bid's plan."""
        first_bid = self.facts.bids.get(FIRST)
        if first_bid and FIRST not in self.closed:
            return dispatch_units(self.portfolio, self.facts, position_as_planned(self.portfolio, first_bid))
        return dispatch_units(self.portfolio, self.facts, self.position)

    @property
    def has_traded(self) -> bool:
        """Says whether a bid is out, a trade is booked, or an award gives the portfolio anything."""
        if self.facts.bids or self.facts.standing_trades:
            return True
        return any(trade.is_awarded and trade.mw.any() for trade in self.position.trades)

    @property
    def has_cleared(self) -> bool:
        """Says whether the day-ahead gate has closed, and its prices or its award are known."""
        return FIRST in self.closed and (FIRST not in self.results.assumed or bool(self._awarded_bidding_units))

    def unknown_bidding_units(self) -> list[str]:
        """Returns those whose position is not known: the first gate has closed with no bid of ours and no award."""
        if FIRST in self.facts.bids or FIRST not in self.closed:
            return []
        return [name for name in self.portfolio.sides if name not in self._awarded_bidding_units]

    @cached_property
    def _awarded_bidding_units(self) -> set[str]:
        """Returns those whose position the operator has told for the whole day."""
        programmes = programmes_of(self.facts, self.closed)
        names = {*programmes.viable, *programmes.final}
        for market, totals_mw in (*self.results.awards.items(), *programmes.programme.items()):
            if not market.auction.first_period(self.day):
                names.update(totals_mw)
        return names

    def held_mw(self) -> dict[str, Array]:
        """Returns each bidding unit's position. Sales are positive, and NaN is not known."""
        held_mw = {
            name: self.position.energy_mw(name) for name in (*self.portfolio.sides, *self.position.bidding_units)
        }
        return held_mw | dict.fromkeys(self.unknown_bidding_units(), np.full(self.position.periods, np.nan))

    def expected_mw(self) -> dict[str, Array]:
        """Returns what each bidding unit gave by its readings, or will give by its forecasts."""
        expected_mw = dict.fromkeys(self.position.bidding_units, np.zeros(self.position.periods))
        expected_mw |= self.dispatch.output_by_bidding_unit_mw()
        for unit in self.dispatch.units.values():
            name = unit.unit.bidding_unit
            expected_mw[name] = np.where(unit.is_known, expected_mw[name], np.nan)
        return expected_mw

    def open_mw(self) -> dict[str, Array]:
        """Returns what each bidding unit is expected to give beyond its position. A shortfall is negative."""
        expected_mw = self.expected_mw()
        return {name: expected_mw[name] - mw for name, mw in self.held_mw().items()}

    def next_auctions(self) -> list[Market | None]:
        """Returns for each period the first of the portfolio's auctions that can still trade it."""
        first_periods = {
            market: market.auction.first_period(self.day)
            for market in self.portfolio.markets
            if market.auction.product.trades_energy and market not in self.closed
        }
        return [
            next((market for market, first in first_periods.items() if first <= period), None)
            for period in range(self.position.periods)
        ]

    def schedule(self) -> list[UnitSchedule]:
        """Returns what each unit must do to meet the position, as far as it can."""
        net_mw = scheduled_mw(self.dispatch)
        return [unit.row(net_mw[name]) for name, unit in self.dispatch.units.items()]

    def oversold_mwh(self) -> float:
        """Returns what was sold and cannot be delivered, because of a notice or an empty reservoir."""
        return self._notable_mwh(self._undeliverable_mw.values())

    def buy_backs_mwh(self, outdated: Collection[Market]) -> dict[Market, float]:
        """Returns how much of what is oversold each open auction's bid would buy back, at its highest price.

        An outdated bid does not count. Its curve may buy too, but only at prices far below those of a buy-back.
        """
        left_mw = dict(self._undeliverable_mw)
        buy_backs_mwh = {}
        for market, bid in self.facts.bids.items():
            if market in self.closed or market in outdated:
                continue
            bid_mw = {name: np.zeros(self.position.periods) for name in left_mw}
            for step in bid.energy:
                if step.side == "buy" and step.unit in bid_mw:
                    bid_mw[step.unit][step.period - 1] += step.mw
            covered_mw = {name: np.minimum(mw, bid_mw[name]) for name, mw in left_mw.items()}
            left_mw = {name: mw - covered_mw[name] for name, mw in left_mw.items()}
            if mwh := self._notable_mwh(covered_mw.values()):
                buy_backs_mwh[market] = mwh
        return buy_backs_mwh

    @cached_property
    def _undeliverable_mw(self) -> dict[str, Array]:
        return undeliverable_mw(self.dispatch) if FIRST in self.closed else {}

    def _notable_mwh(self, powers_mw: Iterable[Array]) -> float:
        mwh = float(sum(mw.sum() for mw in powers_mw)) * self.facts.delivery.period_hours
        return round(mwh, 1) if mwh >= LEAST_MWH else 0.0

    def balancing_mw(self, direction: Direction) -> Array:
        """Returns the whole MW of the reserve award that the units can offer as energy."""
        held_mw = floor_to(self.dispatch.reserve_mw(direction) + RESERVE_SLACK_MW, 1)
        return np.minimum(held_mw, ceil_to(self.position.reserve_mw(direction), 1))

    def meter_gaps_mw(self) -> dict[str, Array]:
        """Returns what each unit's meter read, less what the account has without the meters."""
        metered = {name: unit for name, unit in self.dispatch.units.items() if unit.is_metered.any()}
        if not metered:
            return {}
        unmetered = replace(self, facts=self.facts.without("meter")).dispatch.units
        return {
            name: np.where(unmetered[name].is_known, unit.meter_mw - unmetered[name].net_mw, np.nan)
            for name, unit in metered.items()
        }

    def awaited(self) -> dict[Market, list[str]]:
        """Returns by auction the bidding units whose award has a source, and has not come."""
        awaited = {
            market: [name for name in awaited_awards(self.facts, market) if not self._is_idle("unnamed", name, market)]
            for market in self.closed
        }
        return {market: names for market, names in awaited.items() if names}

    def awaited_viable(self) -> list[str]:
        """Returns the bidding units whose viable schedule has a source, and has not come."""
        return [name for name in awaited_viable(self.facts) if not self._is_idle("unnamed_in_viable", name, FIRST)]

    def _is_idle(self, unnamed: FactType, bidding_unit: str, market: Market) -> bool:
        """Says whether a programme leaves out a bidding unit that held nothing by then, which is as it should be."""
        if not self.facts.about(unnamed, bidding_unit, market):
            return False
        order = list(AUCTIONS)
        earlier = order[: order.index(market) + 1]
        trades = (trade for trade in self.position.trades if trade.bidding_unit == bidding_unit)
        return not np.any(np.round(sum(trade.mw for trade in trades if trade.after in earlier), 6))

    def _unnamed(self) -> list[str]:
        """Returns a remark for each programme that has no row for a bidding unit with a position."""
        lacking = {
            f"The {market.label} programme": [name for name in names if self.facts.about("unnamed", name, market)]
            for market, names in self.awaited().items()
        }
        lacking["The viable schedule"] = [
            name for name in self.awaited_viable() if self.facts.about("unnamed_in_viable", name)
        ]
        return [
            f"{programme} does not name {some_names(names)}, whose position therefore stays as it was."
            for programme, names in lacking.items()
            if names
        ]

    def notes(self) -> list[str]:
        """Returns all that a reader of this account should know, the gravest first."""
        label = ["SIMULATED: made from simulated data."] if self.facts.simulated else []
        return [*label, *self.problems(), *self.assumed(), *self.differences()]

    def problems(self) -> list[str]:
        """Returns each file that the account goes without, and why."""
        return self.portfolio.grouped_warnings(self.facts.problems_of())

    def assumptions(self) -> list[str]:
        """Returns those of the notes that ask nothing of anyone."""
        warnings = self.limits_without_a_viable_schedule()
        return [text for text in self.assumed() if text not in warnings]

    def assumed(self) -> list[str]:
        """Returns whatever rests on something other than the operator's word or a reading."""
        assumed = self.assumed_of_the_position()
        if unknown := self.unknown_bidding_units():
            assumed.append(f"No day-ahead bid or award is known for {', '.join(unknown)}, so it is taken as nothing.")
        if blind := [name for name, unit in self.dispatch.units.items() if not unit.is_known.all()]:
            assumed.append(
                f"Without a forecast or a reading, these are taken to do as they traded: {some_names(blind)}."
            )
        return self.portfolio.grouped_warnings(assumed + self.remarks())

    def assumed_of_the_position(self) -> list[str]:
        return [
            *remarks.assumptions(self.position),
            *remarks.annulments(self.facts),
            *self._unnamed(),
            *remarks.unpriced_trades(self.facts),
            *remarks.unknown_contracts(self.facts),
            *remarks.unknown_activation(self.facts, self.position),
            *self.limits_without_a_viable_schedule(),
        ]

    def limits_without_a_viable_schedule(self) -> list[str]:
        if FIRST not in self.closed:
            return []
        viable = programmes_of(self.facts, self.closed).viable
        return remarks.limits_without_a_viable_schedule(self.portfolio, self.facts, self.position, viable)

    def unpriced(self) -> list[str]:
        """Names the intraday auctions that we bid in, and of which neither the due price nor an award has come."""
        return [
            f"The {auction.market.label} prices of {self.day} have not come, so our steps are taken to have cleared at "
            "the day-ahead price. If that auction was cancelled, they did not: supply its price file or its award."
            for auction in self.position.auctions
            if auction.market.auction.number and auction.price_is_assumed and self.facts.about("price", auction.market)
            if remarks.rests_on_our_clearing(self.position, auction.market)
        ]

    def remarks(self) -> list[str]:
        """Returns what had to be assumed of each unit, and what did not fit."""
        return [text for unit in self.dispatch.units.values() for text in unit.remarks()]

    def differences(self) -> list[str]:
        """Returns where the operator's awards are not what our own steps clear to."""
        return remarks.differences(self.portfolio, self.day, self.position, self.facts.bids)
