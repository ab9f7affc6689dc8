"""What a way of bidding would have earned on one past day."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, get_args

import numpy as np
from pydantic import Field

from rvpp.bids.bid import Bid
from rvpp.bids.tables import csv_files
from rvpp.errors import BadInput
from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.settlement import Settlement, settle
from rvpp.forecast.bounds import Band, Bounds, Opening
from rvpp.forecast.orders import connections_on, under_notices
from rvpp.market.auctions import FIRST, Market
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline import compute, products
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.fallbacks import Ladder
from rvpp.pipeline.settlement.hindsight import NotMeasured
from rvpp.pipeline.worker import run_here
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.portfolio.notices import units_under
from rvpp.portfolio.settings import Awards, Budgets, ModelName, Rule, Steps
from rvpp.series import History
from rvpp.values import Frozen, nearest

PAPER_BUDGETS = range(10)
_NAMES = (*get_args(ModelName), "paper", "perfect")


class Earned(Frozen):
    net_eur: float
    penalty_eur: float = 0.0
    imbalance_mwh: float = 0.0
    """The sum of the absolute imbalances."""
    by_market_eur: dict[Market, float] = Field(default_factory=dict)
    fallback: str | None = None
    files: dict[str, str] = Field(default_factory=dict)
    """Each auction's table of steps, by its market, if they were asked for."""


class Strategy(NamedTuple):
    name: str
    budgets: tuple[int, int] | None
    steps: str | None


def parse_strategy(text: str) -> Strategy:
    """`profit` keeps the portfolio's budgets, `profit:3` sets all, and `profit:3:1` those of prices and of units.

    `+curve` or `+plan` at the end sets `bidding.steps`.
    """
    rest, plus, steps = text.partition("+")
    name, *budgets = rest.split(":")
    if plus and (steps not in get_args(Steps) or name in ("scenario", "paper", "perfect")):
        raise BadInput(f"In the strategy '{text}', only profit, energy and deterministic take +curve or +plan.")
    if name not in _NAMES:
        raise BadInput(f"Unknown strategy '{name}'. {nearest(name, _NAMES)}")
    if len(budgets) > 2 or not all(re.fullmatch(r"\d\d?", hours) and int(hours) <= 24 for hours in budgets):
        raise BadInput(f"In the strategy '{text}', give one or two budgets of 0 to 24 hours, as in '{name}:3'.")
    return Strategy(name, (int(budgets[0]), int(budgets[-1])) if budgets else None, steps or None)


def with_budgets(portfolio: Portfolio, price_hours: int, unit_hours: int) -> Portfolio:
    budgets = Budgets(day_ahead=price_hours, reserve_up=price_hours, reserve_down=price_hours)
    changed = portfolio.with_units(lambda unit: unit.replace(budget=unit_hours) if unit.forecasts else unit)
    return changed.replace(budgets=budgets)


def hypothetical(portfolio: Portfolio) -> Portfolio:
    """Real awards, and a battery's real state, followed from the bids that were really made."""
    return portfolio.replace(
        awards=Awards(),
        reserve=portfolio.reserve.replace(programme=None),
        batteries=[battery.replace(actual=None) for battery in portfolio.batteries],
    )


@dataclass
class PastDay:
    portfolio: Portfolio
    histories: Mapping[Market, History]
    """As known at each gate that is to be played."""
    actuals: Actuals
    rule: Rule
    bounds: dict[Market, Bounds] = field(default_factory=dict)
    """Filled as they are needed. Every strategy has the same."""
    keeps_files: bool = False

    def earned(self, strategy: str) -> Earned:
        name, budgets, steps = parse_strategy(strategy)
        if name == "perfect":
            return Earned(net_eur=perfect_eur(self.portfolio, self.histories[FIRST].last, self.actuals, self._starts()))
        bidder = with_budgets(self.portfolio, *budgets) if budgets else self.portfolio
        bidder = bidder.replace(market=bidder.market.replace(settlement=self.rule))
        if name == "paper":
            return self._settled(*self._as_in_the_paper(bidder))
        bidder = bidder.replace(bidding=bidder.bidding.replace(model=name, steps=steps or bidder.bidding.steps))
        return self._settled(*self._played(bidder, list(self.histories)))

    def _played(self, bidder: Portfolio, markets: list[Market]) -> tuple[dict[Market, Bid], str | None]:
        """Auction by auction, each from the position that the earlier ones left. Also the first fallback."""
        bids: dict[Market, Bid] = {}
        fallback = None
        for market in markets:
            earlier = {one: bid for one, bid in bids.items() if not one.auction.last_call}
            task = products.prepare(bidder, self.histories[market], market, earlier, self._bounds(market))
            solved = Ladder(task, run_here).climb()
            bids[market], fallback = solved.bid, fallback or solved.fallback
        return bids, fallback

    def _as_in_the_paper(self, bidder: Portfolio) -> tuple[dict[Market, Bid], str | None]:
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
        bids, fallback = self._played(bidder, [FIRST])
        bid = bids[FIRST].replace(reserve=[step.replace(price_eur_mw=0) for step in bids[FIRST].reserve])
        return dict.fromkeys([FIRST, *({Market.RESERVE} & set(bidder.markets))], bid), fallback

    def _settled(self, bids: dict[Market, Bid], fallback: str | None) -> Earned:
        bounds, actuals = self._bounds(FIRST), self.actuals
        if unknown := [
            row.series for row in bids[FIRST].schedule if row.series in bounds.series.keys() - actuals.units_mw
        ]:
            raise NotMeasured(f"missing the forecast that {unknown[0]} is measured against")
        actuals = actuals.replace(later=actuals.later and actuals.later.replace(awards={}))
        offered = next((bid.balancing for market, bid in bids.items() if market.auction.last_call), None)
        settled = settle(
            self.portfolio, bids, actuals, self.rule, bounds.series["day_ahead"].median, self._starts(), offered
        )
        return Earned(
            net_eur=settled.money.net_eur - self._refill_eur(settled),
            penalty_eur=settled.money.penalty_eur,
            imbalance_mwh=np.abs(settled.imbalance_mw).sum() * actuals.period_hours,
            by_market_eur=settled.by_market_eur,
            fallback=fallback,
            files={m: csv_files(bid)[m.auction.table].decode() for m, bid in bids.items() if self.keeps_files},
        )

    def _refill_eur(self, settled: Settlement) -> float:
        """Each day runs alone, so a battery that ends below `end_mwh` pays for the rest at the day's mean price."""
        lacking_mwh = sum(
            max(battery.end_mwh - settled.stored_mwh[battery.name][-1], 0) / battery.charge_efficiency
            for battery in self.portfolio.batteries
        )
        return float(lacking_mwh * max(self.actuals.day_ahead.mean(), 0))

    def _starts(self) -> dict[str, float]:
        return {name: one.mwh for name, one in self.bounds[FIRST].opening.items()} if FIRST in self.bounds else {}

    def _bounds(self, market: Market) -> Bounds:
        if market not in self.bounds:
            self.bounds[market] = compute.forecast(
                self.portfolio, self.histories[market], with_scenarios=market is FIRST
            )
        return self.bounds[market]

    @property
    def produced_mwh(self) -> float:
        """What the plants had, whether or not a strategy ran them."""
        return (
            float(sum(self.actuals.units_mw[p.name].sum() for p in self.portfolio.renewables))
            * self.actuals.period_hours
        )


def perfect_eur(portfolio: Portfolio, day: date, actuals: Actuals, start_mwh: Mapping[str, float]) -> float:
    """The best plan with prices and production known. A limit that the day itself broke is widened to fit."""
    known = {
        name: getattr(actuals, name) for name in PRICE_SERIES if getattr(portfolio.prices, name)
    } | actuals.units_mw
    plants = [plant.replace(min_mw=min(plant.min_mw, known[plant.name].min())) for plant in portfolio.renewables]
    demands = []
    for demand in portfolio.demands:
        loads = np.array(
            [mw for name, mw in known.items() if name in {f"{demand.name}/{p.name}" for p in demand.profiles}]
        )
        change_mw_h = np.abs(np.diff(loads)).max() / actuals.period_hours
        demands.append(
            demand.replace(
                min_mw=min(demand.min_mw, loads.min()),
                max_mw=max(demand.max_mw, loads.max()),
                min_energy_mwh=min(demand.min_energy_mwh, loads.sum(axis=1).min() * actuals.period_hours),
                **{
                    key: max(ramp, change_mw_h)
                    for key in ("ramp_up_mw_h", "ramp_down_mw_h")
                    if (ramp := getattr(demand, key)) is not None
                },
            )
        )
    bounds = Bounds(
        day=day, series={name: Band(low=values, median=values, high=values) for name, values in known.items()}
    )
    starts = {name: Opening(mwh=mwh, origin="planned") for name, mwh in (dict(start_mwh) | actuals.stored_mwh).items()}
    portfolio = portfolio.replace(renewables=plants, demands=demands)
    # The meters already show a plant's outage. What is left of the notices is limits, and batteries out of service.
    binding = [
        one
        for one in actuals.notices
        if one.kind == "limit"
        or (one.kind == "available" and not any(u.forecasts for u in units_under(portfolio, one)))
    ]
    bounds = under_notices(portfolio, bounds.replace(opening=starts), binding)
    return solve(build_problem(portfolio, bounds), "deterministic").objective_eur
