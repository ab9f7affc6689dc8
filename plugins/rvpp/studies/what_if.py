"""What a way of bidding would have earned on one past day."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, get_args

import numpy as np
from pydantic import Field

from rvpp.account.day import Account
from rvpp.account.facts import FORECASTS, Fact, Facts, Opening
from rvpp.account.postings import Balance
from rvpp.account.restrictions import connections_on
from rvpp.account.settlement import settle
from rvpp.bids.profit_range import profit_range
from rvpp.bids.tables import csv_files
from rvpp.desk.gather import Gatherer
from rvpp.desk.unmeasured import require_measured
from rvpp.errors import BadInput, NoValidBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import Bid
from rvpp.market.continuous import CONTINUOUS
from rvpp.market.profit_range import ProfitRange
from rvpp.pipeline import compute, products
from rvpp.pipeline.fallbacks import Ladder, Solved
from rvpp.pipeline.worker import run_here
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Awards, Budgets, ModelName, Rule, Steps
from rvpp.series import History
from rvpp.studies.as_it_went import AsItWent
from rvpp.studies.perfect import play_perfectly
from rvpp.studies.rounds import Rounds
from rvpp.values import Frozen, nearest

PAPER_BUDGETS = range(10)
_NAMES = (*get_args(ModelName), "paper", "perfect")


class Earned(Frozen):
    net_eur: float
    cash_eur: float = 0.0
    """What the day settles at. `net_eur` also counts the change of what is stored."""
    profit_range: ProfitRange | None = None
    penalty_eur: float = 0.0
    imbalance_mwh: float = 0.0
    """The sum of the absolute imbalances."""
    net_imbalance_mwh: float = 0.0
    output_mwh: float = 0.0
    by_market_eur: dict[str, float] = Field(default_factory=dict)
    contracts_eur: float = 0.0
    fallback: str | None = None
    files: dict[str, str] = Field(default_factory=dict)
    """Each auction's table of steps, by its market, if they were asked for."""
    opening: dict[str, Opening] = Field(default_factory=dict)
    closing: dict[str, Opening] = Field(default_factory=dict)

    @property
    def balance(self) -> Balance:
        return Balance(net_mwh=self.net_imbalance_mwh, absolute_mwh=self.imbalance_mwh, output_mwh=self.output_mwh)


class Strategy(NamedTuple):
    name: str
    budgets: tuple[int, int] | None
    steps: str | None


def parse_strategy(text: str) -> Strategy:
    """`profit` keeps the portfolio's budgets, `profit:3` sets all, and `profit:3:1` those of prices and of units.

    `+balanced`, `+curve` or `+plan` at the end sets `bidding.steps`.
    """
    rest, plus, steps = text.partition("+")
    name, *budgets = rest.split(":")
    if plus and (steps not in get_args(Steps) or name in ("scenario", "paper", "perfect")):
        raise BadInput(
            f"In the strategy '{text}', only profit, energy and deterministic take +balanced, +curve or +plan."
        )
    if name not in _NAMES:
        raise BadInput(f"Unknown strategy '{name}'. {nearest(name, _NAMES)}")
    if len(budgets) > 2 or not all(re.fullmatch(r"\d\d?", hours) and int(hours) <= 24 for hours in budgets):
        raise BadInput(f"In the strategy '{text}', give one or two budgets of 0 to 24 hours, as in '{name}:3'.")
    return Strategy(name, (int(budgets[0]), int(budgets[-1])) if budgets else None, steps or None)


def with_budgets(portfolio: Portfolio, price_hours: int, unit_hours: int) -> Portfolio:
    budgets = Budgets(day_ahead=price_hours, reserve_up=price_hours, reserve_down=price_hours)
    changed = portfolio.with_units(lambda unit: unit.with_budget(unit_hours))
    return changed.replace(budgets=budgets)


def on_paper(portfolio: Portfolio, *, is_first_day: bool = True) -> Portfolio:
    """Real awards, meters and levels followed from the bids that were really made."""
    portfolio = portfolio.with_units(lambda unit: unit.on_paper(is_first_day=is_first_day))
    return portfolio.replace(awards=Awards(), reserve=portfolio.reserve.replace(programme=None))


@dataclass
class PastDay:
    portfolio: Portfolio
    histories: Mapping[Market, History]
    """As known at each gate that is to be played."""
    facts: Facts
    """As known once the day is over, without any bid or award."""
    rule: Rule
    bounds: dict[Market, Bounds] = field(default_factory=dict)
    """Filled as they are needed. Every strategy has the same."""
    keeps_files: bool = False
    is_carried: bool = False
    as_it_went: AsItWent | None = None
    """With it, every strategy but `paper` and `perfect` also trades in the continuous market."""

    def earned(self, strategy: str, opening: dict[str, Opening] | None = None) -> Earned:
        """`opening` is where the same strategy left the day before."""
        day = replace(self, facts=self.facts.replace(opening=opening), is_carried=True) if opening else self
        return day._earned(strategy).replace(opening=opening or {})

    def _earned(self, strategy: str) -> Earned:
        name, budgets, steps = parse_strategy(strategy)
        if name == "perfect":
            net_eur, closing = play_perfectly(Account.of(self.portfolio, self.facts.also(self._inflow_forecasts())))
            return Earned(net_eur=net_eur, closing=closing)
        bidder = with_budgets(self.portfolio, *budgets) if budgets else self.portfolio
        bidder = bidder.replace(market=bidder.market.replace(settlement=self.rule))
        if name == "paper":
            return self._settled(*self._as_in_the_paper(bidder))
        bidder = bidder.replace(bidding=bidder.bidding.replace(model=name, steps=steps or bidder.bidding.steps))
        rounds = Rounds(bidder, self.as_it_went, self._bounds) if self.as_it_went else None
        played, fallback = self._played(bidder, list(self.histories), rounds)
        first = played[0]
        earned = self._settled([solved.bid for solved in played], fallback, rounds)
        return earned.replace(profit_range=profit_range(bidder, first.task.bounds, first.bid))

    def _inflow_forecasts(self) -> list[Fact]:
        """Returns what stands in for an inflow that was not measured: the forecast that the bids are settled on."""
        facts, inflows = self.facts, [inflow.name for inflow in self.portfolio.inflows]
        unmeasured = {name for name in inflows if np.isnan(facts.newest("actual", name)).any()}
        if not unmeasured:
            return []
        try:
            forecasts = self._bounds(FIRST).as_facts(facts.now)
        except BadInput:  # `perfect` also plays days that have too little history for a bid.
            morning = Gatherer(self.portfolio, self.portfolio.schedule.gate(facts.day, FIRST))
            forecasts = [
                fact for fact in morning.gather(facts.day, with_opening=False).series if fact.topic in FORECASTS
            ]
        return [fact for fact in forecasts if fact.subject in unmeasured]

    def _played(
        self, bidder: Portfolio, markets: list[Market], rounds: Rounds | None = None
    ) -> tuple[list[Solved], str | None]:
        """Auction by auction, each from the position that the earlier ones left. Also the first fallback."""
        played: list[Solved] = []
        fallbacks = []
        for market in markets:
            history = self.histories[market]
            bids = [solved.bid for solved in played]
            gate = bidder.schedule.gate(self.facts.day, market)
            known = self.facts.at(gate).without("level", "meter")
            if rounds:
                rounds.play_until(gate, bids, self._opening)
                known = known.replace(trades=rounds.trades)
            known = known.replace(opening=self._opening, notices=history.notices).with_bids(bids)
            try:
                task = products.prepare(bidder, history, market, known, self._bounds(market))
                solved = Ladder(task, run_here).climb()
            except NoValidBid as error:
                if market is FIRST:
                    raise
                fallbacks.append(str(error))  # As on a live day, the position stays as it is.
                continue
            played.append(solved)
            fallbacks += [solved.fallback] if solved.fallback else []
        if rounds:
            rounds.play_until(self.facts.delivery.end, [solved.bid for solved in played], self._opening)
        return played, next(iter(fallbacks), None)

    @property
    def _opening(self) -> dict[str, Opening]:
        if self.is_carried:
            return self.facts.opening
        return self.bounds[FIRST].opening if FIRST in self.bounds else {}

    def _as_in_the_paper(self, bidder: Portfolio) -> tuple[list[Bid], str | None]:
        """Energy and reserve at once, as fixed quantities at any price. Only a limit stops a plant."""
        morning = self.histories[FIRST]
        limits = connections_on(bidder, morning.notices, morning.last)
        limited = {name for one in limits if one.max_export_mw is not None for name in one.units}
        bidder = bidder.replace(
            bidding=bidder.bidding.replace(model="profit", steps="plan"),
            renewables=[one if one.name in limited else one.replace(curtailable=False) for one in bidder.renewables],
            demands=[demand.replace(bid_price_eur_mwh=None) for demand in bidder.demands],
            reserve=bidder.reserve.replace(firm=False),
        )
        (solved,), fallback = self._played(bidder, [FIRST])
        bid = solved.bid.replace(reserve=[step.replace(price_eur_mw=0) for step in solved.bid.reserve])
        return [bid.replace(market=market) for market in (FIRST, Market.RESERVE) if market in bidder.markets], fallback

    def _settled(self, bids: list[Bid], fallback: str | None, rounds: Rounds | None = None) -> Earned:
        balancing = next((bid.balancing for bid in bids if bid.market.auction.last_call), None)
        facts = self.facts.with_bids(bids).also(self._bounds(FIRST).as_facts(self.facts.now))
        facts = facts.replace(balancing_when_due=balancing, trades=rounds.trades if rounds else ())
        portfolio = self.portfolio.replace(market=self.portfolio.market.replace(settlement=self.rule))
        account = Account.of(portfolio, facts)
        require_measured(account)
        settlement = settle(account)
        money = settlement.money
        balance = settlement.balance
        beyond_cash_eur = sum(storage.change_eur for storage in settlement.storage_days.values())
        if not portfolio.links_days:
            beyond_cash_eur -= sum(member.refill_eur() for member in account.dispatch.units.values())
        return Earned(
            net_eur=money.net_eur + beyond_cash_eur,
            cash_eur=money.net_eur,
            closing=account.dispatch.closing(),
            penalty_eur=money.penalty_eur,
            imbalance_mwh=balance.absolute_mwh,
            net_imbalance_mwh=balance.net_mwh,
            output_mwh=balance.output_mwh,
            contracts_eur=money.contracts_eur,
            by_market_eur={**money.by_market_eur, **({CONTINUOUS: money.continuous_eur} if rounds else {})},
            fallback=fallback,
            files={bid.market: csv_files(bid)[bid.market.auction.table].decode() for bid in bids if self.keeps_files},
        )

    def _bounds(self, market: Market) -> Bounds:
        """With all that any strategy needs."""
        if market not in self.bounds:
            balanced = self.portfolio.replace(bidding=self.portfolio.bidding.replace(model="profit", steps="balanced"))
            is_first = market is FIRST
            self.bounds[market] = compute.forecast(
                balanced, self.histories[market], with_scenarios=is_first, with_outlook=is_first
            )
        return self.bounds[market]

    @property
    def produced_mwh(self) -> float:
        """What the plants had, whether or not a strategy ran them."""
        had_mw = sum(self.facts.newest("actual", plant.name).sum() for plant in self.portfolio.renewables)
        return float(had_mw) * self.facts.delivery.period_hours
