"""Wind and PV: sales round down, and are priced at what the plant must earn. Tables run by plant and period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.bids.bid import Direction
from rvpp.bids.curve import LEANS, Curve, leaning_mw
from rvpp.bids.ladder import Tranche, floor_to
from rvpp.bids.units.share import Share
from rvpp.market.rules import Rules
from rvpp.optimize.plan import Offer, PlantPlan
from rvpp.optimize.problem import Problem, Renewable


@dataclass
class PlantShare(Share):
    limits: Renewable
    plan: PlantPlan

    @property
    def least_mw(self) -> Array:
        return self.limits.least_mw(self.plan.available_mw)

    @property
    def may_sell_mw(self) -> Array:
        """What the plan has, less its up reserve. A plant that may not lean as far as its low bound has more."""
        runs = self.limits.median > 0
        return np.maximum(self.plan.available_mw, self.band.low * runs * (self.unit.max_lean < 1)) - self.up_mw

    def top_of_curve_mw(self, problem: Problem) -> Array:
        """Its high bound, but no more than the plan has where it deviates, is off, or holds up reserve."""
        deviates = problem.spread(np.isin(range(problem.blocks), self.plan.deviating_blocks))
        is_stopped = deviates | (self.plan.available_mw < self.band.median - 1e-9) | (self.up_mw > 1e-9)
        return np.where(is_stopped, self.may_sell_mw, self.band.high)

    def reserve_tranches(self, problem: Problem) -> dict[Direction, Tranche]:
        """Up reserve forgoes the plant's margin, and down reserve runs it at a loss."""
        if self.plan.offers is not None:  # That model has already weighed the cost, and takes any price.
            return super().reserve_tranches(problem)
        margin_eur_mw = (problem.day_ahead.median - self.limits.cost_eur_mwh) * problem.period_hours
        return {
            "up": Tranche(np.maximum(margin_eur_mw, 0), self.up_mw),
            "down": Tranche(np.maximum(-margin_eur_mw, 0), self.down_mw),
        }


def cheapest_first(plants: Sequence[PlantShare]) -> list[PlantShare]:
    return sorted(plants, key=lambda plant: plant.limits.cost_eur_mwh)


def round_output(plants: Sequence[PlantShare], tick_mw: float) -> None:
    """Round a bidding unit's sum down, not each plant's part: many small plants would lose too much."""
    for plant in plants:
        if not plant.limits.curtailable:  # It holds back only the reserve, which is rounded by now.
            plant.power_mw = plant.plan.available_mw - plant.up_mw
    for code in {plant.unit.bidding_unit for plant in plants}:
        members = [plant for plant in plants if plant.unit.bidding_unit == code]
        total = np.sum([plant.power_mw for plant in members], axis=0)
        rooms = [np.maximum(plant.power_mw - plant.least_mw, 0) for plant in members]
        cut = np.clip((total - floor_to(total, tick_mw)) / np.maximum(sum(rooms), 1e-12), 0, 1)
        for plant, room in zip(members, rooms, strict=True):
            plant.power_mw = plant.power_mw - room * cut


def share_down_reserve(plants: Sequence[PlantShare], periods: int) -> None:
    """Again, over the rounded outputs. The cheapest plants go first, since they lose least by running."""
    plants = cheapest_first(plants)
    rooms = [np.clip(plant.power_mw - plant.least_mw, 0, plant.limits.max_reserve_mw) for plant in plants]
    wanted = sum((plant.down_mw for plant in plants), np.zeros(periods))
    for plant, mw in zip(plants, fill_in_order(wanted, np.reshape(rooms, (-1, periods))), strict=True):
        plant.down_mw = mw


def sales(
    problem: Problem, shares: Sequence[Share], rules: Rules, curve: Curve | None
) -> Iterator[tuple[str, Tranche]]:
    plants = cheapest_first([share for share in shares if isinstance(share, PlantShare)])
    must_run = _must_run_mw(problem, plants, shares)
    most = [plant.top_of_curve_mw(problem) if curve else plant.may_sell_mw for plant in plants]
    spare = _within_export_limit(problem, plants, shares, _table(problem, most), on_a_curve=curve is not None)
    for row, plant in enumerate(plants):
        if plant.plan.offers is not None:
            tranches = _as_the_model_chose(plant, plant.plan.offers)
        elif curve is not None:
            tranches = _along_the_curve(plant, curve, must_run[row], plant.power_mw + spare[row])
        else:
            tranches = _as_planned(plant, must_run[row], spare[row], rules)
        yield from ((plant.unit.bidding_unit, tranche) for tranche in tranches)


def _as_planned(plant: PlantShare, must_run_mw: Array, spare_mw: Array, rules: Rules) -> list[Tranche]:
    """What must run at the floor, the rest of the plan at cost, and what the plan curtailed one tick above."""
    cost = max(plant.limits.cost_eur_mwh, rules.price_floor_eur_mwh)
    return [
        Tranche(-np.inf, must_run_mw, least_mw=must_run_mw),
        Tranche(cost, plant.power_mw - must_run_mw),
        Tranche(cost + rules.price_tick_eur if plant.limits.curtailable else -np.inf, spare_mw),
    ]


def _along_the_curve(plant: PlantShare, curve: Curve, must_run_mw: Array, most_mw: Array) -> list[Tranche]:
    """From its low bound to its high one, never below its cost, and always enough for its down reserve."""
    if not plant.limits.curtailable:  # It runs whatever it has sold, so it has no cost to cover.
        cost, must_run_mw = -np.inf, plant.least_mw
    else:
        cost = plant.limits.cost_eur_mwh
    band = plant.band
    mw = leaning_mw(LEANS[:, None], band.low, band.median, band.high) - plant.up_mw  # By lean and period.
    mw = np.minimum(np.maximum(mw, np.maximum(must_run_mw, plant.least_mw + plant.down_mw)), most_mw)
    steps = zip(np.maximum(curve.prices_eur_mwh, cost), np.diff(mw, axis=0), strict=True)
    base = [Tranche(-np.inf, must_run_mw, least_mw=must_run_mw), Tranche(cost, mw[0] - must_run_mw)]
    return base + [Tranche(price, more_mw) for price, more_mw in steps]


def _as_the_model_chose(plant: PlantShare, offers: Sequence[Offer]) -> list[Tranche]:
    minimum = Tranche(-np.inf, 0 * plant.power_mw, least_mw=plant.least_mw)
    return [minimum, *(Tranche(offer.price_eur_mwh, offer.mw) for offer in offers)]


def _must_run_mw(problem: Problem, plants: list[PlantShare], shares: Sequence[Share]) -> Array:
    """A minimum, all of a plant that cannot curtail, and what keeps the load within the import limit."""
    power = _table(problem, [plant.power_mw for plant in plants])
    own = _table(problem, [plant.least_mw if plant.limits.curtailable else plant.power_mw for plant in plants])
    if problem.max_import_mw is None:
        return own
    imported = sum(share.down_mw - share.net_mw for share in shares) + (power - own).sum(axis=0)
    return own + fill_in_order(imported - problem.max_import_mw, power - own)


def _within_export_limit(
    problem: Problem, plants: list[PlantShare], shares: Sequence[Share], most_mw: Array, *, on_a_curve: bool
) -> Array:
    """What each plant may sell beyond its plan, with the cheapest first where the grid has no room for all."""
    spare = np.maximum(most_mw - _table(problem, [plant.power_mw for plant in plants]), 0)
    if problem.max_export_mw is None:
        return spare
    exported = np.sum([share.most_net_mw(on_a_curve=on_a_curve) + share.up_mw for share in shares], axis=0)
    return fill_in_order(problem.max_export_mw - exported, spare)


def _table(problem: Problem, rows: list[Array]) -> Array:
    return np.reshape(rows, (-1, problem.periods))
