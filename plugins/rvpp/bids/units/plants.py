"""Wind and PV: sales round down, and are priced at what the plant must earn. Tables run by plant and period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.account.restrictions import UnitRestrictions
from rvpp.account.units.plants import usable_mw
from rvpp.arrays import Array, fill_in_order, floor_to
from rvpp.bids.curve import LEANS, Curve, leaning_mw
from rvpp.bids.ladder import Tranche
from rvpp.bids.units.unit import Described, Pricing, Reach, UnitBid
from rvpp.connections import to_keep_import_limits, within_export_limits
from rvpp.forecast.bounds import Band, Bounds
from rvpp.forecast.quantiles import leans_along
from rvpp.market.bid import Direction
from rvpp.market.rules import Rules
from rvpp.optimize.plan import Offer, PlantPlan
from rvpp.optimize.problem import Problem
from rvpp.optimize.problem_parts import Renewable
from rvpp.portfolio.units.plants import Plant


@dataclass
class PlantBid(UnitBid):
    limits: Renewable
    plan: PlantPlan
    unit: Plant
    band: Band
    """As far as its bid may lean."""
    quantiles_mw: tuple[Array, ...] = ()
    """Of a forecast that is learned."""

    @classmethod
    def describe(cls, unit: Plant, day: Described, restrictions: UnitRestrictions) -> Renewable:
        band = day.bounds.series[unit.name]
        stop_price_eur_mwh = day.portfolio.stop_price_eur_mwh(unit, day.bounds.day)
        return Renewable(
            **unit.model_dump(include=set(Renewable.model_fields) - {"budget", "cost_eur_mwh"}),
            cost_eur_mwh=stop_price_eur_mwh,
            budget=day.blocks(unit.budget),
            low=usable_mw(unit, restrictions, band.low),
            median=usable_mw(unit, restrictions, band.median),
            can_stop=unit.min_mw > 0,
            floor_mw=np.nan_to_num(restrictions.offer_mw) if restrictions.is_overridden.any() else None,
            costs_eur_mwh=None
            if np.isnan(restrictions.price_eur_mwh).all()
            else restrictions.price_or(stop_price_eur_mwh),
        )

    @classmethod
    def of_plan(
        cls, unit: Plant, restrictions: UnitRestrictions, limits: Renewable, plan: PlantPlan, bounds: Bounds
    ) -> Self:
        band = bounds.series[unit.name].narrowed(unit.max_lean)
        return cls(
            unit,
            restrictions,
            plan.power_mw,
            plan.up_mw,
            plan.down_mw,
            limits,
            plan,
            band,
            bounds.quantiles.get(unit.name, ()),
        )

    @classmethod
    def add_tranches(cls, found: dict[str, list[Tranche]], pricing: Pricing) -> None:
        for bidding_unit, tranche in _sales(pricing.problem, pricing.unit_bids, pricing.rules, pricing.curve):
            found[bidding_unit].append(tranche)

    @classmethod
    def add_reach(cls, found: dict[str, Reach], pricing: Pricing) -> None:
        problem, plants = pricing.problem, cheapest_first(cls.among(pricing.unit_bids))
        highs = [plant.band.high * (plant.limits.median > 0) - plant.up_mw for plant in plants]
        spare = spare_mw(problem, plants, pricing.unit_bids, highs, on_a_curve=pricing.curve is not None)
        for plant in plants:
            is_awarded = (plant.down_mw > 0) & (problem.awarded_down_mw is not None)
            low_mw = np.clip(plant.band.low - plant.up_mw, 0, plant.power_mw)
            high_mw = plant.power_mw + spare[plant.unit.name]
            found[plant.unit.bidding_unit].add(low_mw, high_mw, (plant.least_mw + plant.down_mw) * is_awarded)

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
        margin_eur_mw = (problem.day_ahead.median - self.limits.cost_by_period) * problem.period_hours
        return {
            "up": Tranche(np.maximum(margin_eur_mw, 0), self.up_mw),
            "down": Tranche(np.maximum(-margin_eur_mw, 0), self.down_mw),
        }

    def activation_prices(self, price_eur_mwh: Array) -> dict[Direction, Array]:
        return {"up": self.limits.cost_by_period, "down": self.limits.cost_by_period}


def cheapest_first(plants: Sequence[PlantBid]) -> list[PlantBid]:
    return sorted(plants, key=lambda plant: plant.limits.cost_eur_mwh)


def round_output(plants: Sequence[PlantBid], tick_mw: float, unrounded: set[str]) -> None:
    """Round a bidding unit's sum down, not each plant's part: many small plants would lose too much.

    A hybrid's plants stay `unrounded`, since its storage counts on them. Its steps are rounded all the same.
    """
    for plant in plants:
        if not plant.limits.curtailable:  # It holds back only the reserve, which is rounded by now.
            plant.power_mw = plant.plan.available_mw - plant.up_mw
    for bidding_unit in {plant.unit.bidding_unit for plant in plants} - unrounded:
        members = [plant for plant in plants if plant.unit.bidding_unit == bidding_unit]
        total = np.sum([plant.power_mw for plant in members], axis=0)
        rooms = [np.maximum(plant.power_mw - plant.least_mw, 0) for plant in members]
        cut = np.clip((total - floor_to(total, tick_mw)) / np.maximum(sum(rooms), 1e-12), 0, 1)
        for plant, room in zip(members, rooms, strict=True):
            plant.power_mw = plant.power_mw - room * cut


def keep_export_limits(unit_bids: Sequence[UnitBid], problem: Problem, charging_mw: dict[str, Array]) -> None:
    """Rounding can fill a storage a period early. What it then does not take must not pass an export limit.

    The plants of a bidding unit keep the output that its storages charge from, and give up reserve in its place.
    """
    plants = cheapest_first(PlantBid.among(unit_bids))[::-1]
    for limit in problem.limits:
        if limit.max_export_mw is None:
            continue
        over_mw = (
            limit.total({share.unit.name: share.net_mw + share.up_mw for share in unit_bids}) - limit.max_export_mw
        )
        behind = [plant for plant in plants if plant.unit.name in limit.units]
        for plant in behind:
            room_mw = (plant.power_mw - plant.least_mw) * plant.limits.curtailable
            if (bidding_unit := plant.unit.bidding_unit) in charging_mw:
                output_mw = sum(one.power_mw for one in plants if one.unit.bidding_unit == bidding_unit)
                room_mw = np.minimum(room_mw, output_mw - charging_mw[bidding_unit])
            cut_mw = np.maximum(np.minimum(over_mw, room_mw), 0)
            plant.power_mw, over_mw = plant.power_mw - cut_mw, over_mw - cut_mw
        for plant in behind:
            cut_mw = np.clip(over_mw, 0, plant.up_mw)
            plant.up_mw, over_mw = plant.up_mw - cut_mw, over_mw - cut_mw


def share_down_reserve(plants: Sequence[PlantBid], problem: Problem) -> None:
    """Again, over the rounded outputs. The cheapest plants go first, since they lose least by running."""
    plants = cheapest_first(plants)
    rooms = [np.clip(plant.power_mw - plant.least_mw, 0, plant.limits.max_reserve_mw) for plant in plants]
    if any(one.max_import_mw is not None for one in problem.connections):  # Then it matters who holds it.
        rooms = [np.minimum(room, plant.down_mw) for plant, room in zip(plants, rooms, strict=True)]
    periods = problem.periods
    wanted = sum((plant.down_mw for plant in plants), np.zeros(periods))
    for plant, mw in zip(plants, fill_in_order(wanted, np.reshape(rooms, (-1, periods))), strict=True):
        plant.down_mw = mw


def _sales(
    problem: Problem, unit_bids: Sequence[UnitBid], rules: Rules, curve: Curve | None
) -> Iterator[tuple[str, Tranche]]:
    plants = cheapest_first([share for share in unit_bids if isinstance(share, PlantBid)])
    must_run = _must_run_mw(problem, plants, unit_bids)
    most = [plant.top_of_curve_mw(problem) if curve else plant.may_sell_mw for plant in plants]
    spare = spare_mw(problem, plants, unit_bids, most, on_a_curve=curve is not None)
    for plant in plants:
        row = plant.unit.name
        if plant.plan.offers is not None:
            tranches = _as_the_model_chose(plant, plant.plan.offers)
        elif curve is not None:
            tranches = _along_the_curve(plant, curve, must_run[row], plant.power_mw + spare[row])
        else:
            tranches = _as_planned(plant, must_run[row], spare[row], rules)
        yield from ((plant.unit.bidding_unit, tranche) for tranche in _as_restricted(plant, tranches))


def _as_restricted(plant: PlantBid, tranches: list[Tranche]) -> list[Tranche]:
    """Under an `offer` notice: just that, at its cost."""
    if (free := ~plant.restrictions.is_overridden).all():
        return tranches
    ordered = Tranche(plant.limits.cost_by_period, np.nan_to_num(plant.restrictions.offer_mw))
    return [*(Tranche(one.price_eur, one.mw * free, np.where(free, one.least_mw, 0)) for one in tranches), ordered]


def _as_planned(plant: PlantBid, must_run_mw: Array, spare_mw: Array, rules: Rules) -> list[Tranche]:
    """What must run at the floor, the rest of the plan at cost, and what the plan curtailed one tick above."""
    cost = np.maximum(plant.limits.cost_by_period, rules.price_floor_eur_mwh)
    return [
        Tranche(-np.inf, must_run_mw, least_mw=must_run_mw),
        Tranche(cost, plant.power_mw - must_run_mw),
        Tranche(cost + rules.price_tick_eur if plant.limits.curtailable else -np.inf, spare_mw),
    ]


def _along_the_curve(plant: PlantBid, curve: Curve, must_run_mw: Array, most_mw: Array) -> list[Tranche]:
    """From its low bound to its high one, never below its cost, and always enough for its down reserve."""
    band, cost = plant.band, plant.limits.cost_by_period
    if not plant.limits.curtailable:  # It runs whatever it has sold, so it has no cost to cover.
        cost, must_run_mw = np.full(len(cost), -np.inf), plant.least_mw
    leans = leans_along(np.array(plant.quantiles_mw), curve.coverage, LEANS) if plant.quantiles_mw else LEANS[:, None]
    mw = leaning_mw(leans, band.low, band.median, band.high) - plant.up_mw  # By lean and period.
    mw = np.minimum(np.maximum(mw, np.maximum(must_run_mw, plant.least_mw + plant.down_mw)), most_mw)
    steps = zip(np.maximum(curve.prices_eur_mwh, cost), np.diff(mw, axis=0), strict=True)
    base = [Tranche(-np.inf, must_run_mw, least_mw=must_run_mw), Tranche(cost, mw[0] - must_run_mw)]
    return base + [Tranche(price, more_mw) for price, more_mw in steps]


def _as_the_model_chose(plant: PlantBid, offers: Sequence[Offer]) -> list[Tranche]:
    minimum = Tranche(-np.inf, 0 * plant.power_mw, least_mw=plant.least_mw)
    return [minimum, *(Tranche(offer.price_eur_mwh, offer.mw) for offer in offers)]


def _must_run_mw(problem: Problem, plants: list[PlantBid], unit_bids: Sequence[UnitBid]) -> dict[str, Array]:
    """By plant: a minimum, all of one that cannot curtail, and what keeps the load within an import limit."""
    own = {plant.unit.name: plant.least_mw if plant.limits.curtailable else plant.power_mw for plant in plants}
    given = {share.unit.name: own.get(share.unit.name, share.net_mw) - share.down_mw for share in unit_bids}
    more = to_keep_import_limits(problem.limits, given, {p.unit.name: p.power_mw - own[p.unit.name] for p in plants})
    return {name: mw + more[name] for name, mw in own.items()}


def spare_mw(
    problem: Problem, plants: list[PlantBid], unit_bids: Sequence[UnitBid], most_mw: list[Array], *, on_a_curve: bool
) -> dict[str, Array]:
    """What each plant may sell beyond its plan, in their order where a limit has no room for all."""
    taken = {share.unit.name: share.most_net_mw(on_a_curve=on_a_curve) + share.up_mw for share in unit_bids}
    wanted = {plant.unit.name: mw - plant.power_mw for plant, mw in zip(plants, most_mw, strict=True)}
    return within_export_limits(problem.limits, taken, wanted)
