"""What a way of bidding would have earned on one past day."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np
from pydantic import Field

from rvpp.bids.tables import csv_files
from rvpp.errors import BadInput
from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.settlement import settle
from rvpp.forecast.bounds import Band, Bounds
from rvpp.market.auctions import Market
from rvpp.optimize.robust.solve import solve
from rvpp.pipeline import compute
from rvpp.pipeline.build_problem import build_problem
from rvpp.pipeline.fallbacks import Ladder
from rvpp.pipeline.products.energy import on_bounds
from rvpp.pipeline.settlement.hindsight import NotMeasured
from rvpp.pipeline.worker import run_here
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.portfolio.settings import Budgets, ModelName, Rule, Steps
from rvpp.series import History
from rvpp.values import Frozen, nearest

PAPER_BUDGETS = range(10)
_NAMES = (*get_args(ModelName), "paper", "perfect")


class Earned(Frozen):
    net_eur: float
    penalty_eur: float = 0.0
    imbalance_mwh: float = 0.0
    """The sum of the absolute imbalances."""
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
    return portfolio.with_units(lambda unit: unit.replace(budget=unit_hours)).replace(budgets=budgets)


@dataclass
class PastDay:
    portfolio: Portfolio
    history: History
    """As it was known on the morning before."""
    actuals: Actuals
    rule: Rule
    stored_bounds: Bounds | None = None
    keeps_files: bool = False

    @cached_property
    def bounds(self) -> Bounds:
        return self.stored_bounds or compute.forecast(self.portfolio, self.history, with_scenarios=True)

    def earned(self, strategy: str) -> Earned:
        name, budgets, steps = parse_strategy(strategy)
        if name == "perfect":
            return Earned(net_eur=perfect_eur(self.portfolio, self.history.last, self.actuals))
        bidder = with_budgets(self.portfolio, *budgets) if budgets else self.portfolio
        bidder = bidder.replace(
            bidding=bidder.bidding.replace(
                **{"model": "profit", "steps": "plan"}
                if name == "paper"
                else {"model": name, "steps": steps or bidder.bidding.steps}
            ),
            market=bidder.market.replace(settlement=self.rule),
        )
        if name == "paper":
            plants = [plant.replace(curtailable=False) for plant in bidder.renewables]
            demands = [demand.replace(bid_price_eur_mwh=None) for demand in bidder.demands]
            bidder = bidder.replace(renewables=plants, demands=demands, reserve=bidder.reserve.replace(firm=False))
        solved = Ladder(on_bounds(bidder, self.bounds), run_here).climb()
        bid = solved.bid
        if name == "paper":
            bid = bid.replace(reserve=[step.replace(price_eur_mw=0) for step in bid.reserve])
        if unknown := [row.series for row in bid.schedule if row.series not in self.actuals.units_mw]:
            raise NotMeasured(f"missing the forecast that {unknown[0]} is measured against")
        median = self.bounds.series["day_ahead"].median
        settled = settle(self.portfolio, dict.fromkeys(Market, bid), self.actuals, self.rule, median)
        tables = csv_files(bid) if self.keeps_files else {}
        return Earned(
            net_eur=settled.money.net_eur,
            penalty_eur=settled.money.penalty_eur,
            imbalance_mwh=np.abs(settled.imbalance_mw).sum() * self.actuals.period_hours,
            fallback=solved.fallback,
            files={m: tables[m.auction.table].decode() for m in self.portfolio.markets if self.keeps_files},
        )

    @property
    def produced_mwh(self) -> float:
        """What the plants had, whether or not a strategy ran them."""
        return (
            float(sum(self.actuals.units_mw[p.name].sum() for p in self.portfolio.renewables))
            * self.actuals.period_hours
        )


def perfect_eur(portfolio: Portfolio, day: date, actuals: Actuals) -> float:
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
    return solve(
        build_problem(portfolio.replace(renewables=plants, demands=demands), bounds), "deterministic"
    ).objective_eur
