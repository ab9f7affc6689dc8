"""Wind and PV: sales round down, and are priced at what the plant must earn. Tables run by plant and period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, fill_in_order
from rvpp.bids.bid import Direction
from rvpp.bids.ladder import Tranche, floor_to
from rvpp.bids.units.share import Share
from rvpp.market.rules import Rules
from rvpp.optimize.plan import PlantPlan
from rvpp.optimize.problem import Problem, Renewable


@dataclass
class PlantShare(Share):
    limits: Renewable
    plan: PlantPlan

    @property
    def least_mw(self) -> Array:
        return self.limits.least_mw(self.plan.available_mw)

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
    for code in {plant.bidding_unit for plant in plants}:
        members = [plant for plant in plants if plant.bidding_unit == code]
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


def sales(problem: Problem, shares: Sequence[Share], rules: Rules) -> Iterator[tuple[str, Tranche]]:
    """What must run at the floor, the rest of the plan at cost, and what the plan curtailed one tick above."""
    plants = cheapest_first([share for share in shares if isinstance(share, PlantShare)])
    must_run, spare = _must_run_mw(problem, plants, shares), _spare_mw(problem, plants, shares)
    for row, plant in enumerate(plants):
        cost = max(plant.limits.cost_eur_mwh, rules.price_floor_eur_mwh)
        tranches = [
            Tranche(-np.inf, must_run[row], least_mw=must_run[row]),
            Tranche(cost, plant.power_mw - must_run[row]),
            Tranche(cost + rules.price_tick_eur, spare[row]),
        ]
        if plant.plan.offers is not None:
            tranches = [Tranche(-np.inf, 0 * plant.power_mw, least_mw=plant.least_mw)]
            tranches += [Tranche(offer.price_eur_mwh, offer.mw) for offer in plant.plan.offers]
        yield from ((plant.bidding_unit, tranche) for tranche in tranches)


def _must_run_mw(problem: Problem, plants: list[PlantShare], shares: Sequence[Share]) -> Array:
    """A minimum, all of a plant that cannot curtail, and what keeps the load within the import limit."""
    power = _table(problem, [plant.power_mw for plant in plants])
    own = _table(problem, [plant.least_mw if plant.limits.curtailable else plant.power_mw for plant in plants])
    if problem.max_import_mw is None:
        return own
    imported = sum(share.down_mw - share.net_mw for share in shares) + (power - own).sum(axis=0)
    return own + fill_in_order(imported - problem.max_import_mw, power - own)


def _spare_mw(problem: Problem, plants: list[PlantShare], shares: Sequence[Share]) -> Array:
    """What the plan curtailed, as far as the export limit has room for it."""
    unused = [(plant.plan.available_mw - plant.up_mw - plant.power_mw) * plant.limits.curtailable for plant in plants]
    spare = np.maximum(_table(problem, unused), 0)
    if problem.max_export_mw is None:
        return spare
    return fill_in_order(
        problem.max_export_mw - np.sum([share.net_mw + share.up_mw for share in shares], axis=0), spare
    )


def _table(problem: Problem, rows: list[Array]) -> Array:
    return np.reshape(rows, (-1, problem.periods))
