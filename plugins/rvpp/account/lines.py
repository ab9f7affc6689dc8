"""A settled day, unit by unit, so that the units add up to the portfolio to the cent. docs/evaluation.md has the rules.

Arrays run by period. Sales and output are positive, purchases and consumption negative.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from rvpp.account.allocation import offered_by_unit, share_out, traded_flows
from rvpp.account.money import Settlement
from rvpp.account.position import Position
from rvpp.account.units.unit import StorageDay
from rvpp.arrays import Array
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import DIRECTIONS, Bid
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.unit import Unit
from rvpp.values import Frozen

ByUnit = dict[str, Array]


class Line(Frozen):
    unit: str
    offered_mwh: float
    sold_mwh: float
    produced_mwh: float
    curtailed_mwh: float | None
    """Not known of a plant that has a meter and no `actual`."""
    eur: dict[str, float]
    """By market or origin, and then `activation`, `running`, `imbalance` and `undelivered`. Each is in whole cents."""
    cycles: float | None = None
    battery_mw: float | None = None
    imbalance_mwh: float | None = None
    """Its part of the portfolio's absolute imbalance. Earlier releases did not keep it."""
    bilateral_mwh: float = 0.0
    """The part of `sold_mwh` that is under contract."""
    activation_mwh: float = 0.0
    owner: str | None = None
    """As the portfolio had it when the day was bid."""
    store: StorageDay | None = None

    @property
    def net_imbalance_mwh(self) -> float:
        return self.produced_mwh - self.sold_mwh - self.activation_mwh

    @property
    def storage_mw(self) -> float | None:
        """The size of a unit that stores energy."""
        return self.battery_mw

    def of_several_units(self) -> Self:
        return self.replace(cycles=None, battery_mw=None)


def added_up(name: str, lines: Iterable[Line]) -> Line:
    lines = list(lines)
    columns = dict.fromkeys(key for line in lines for key in line.eur)
    owners = {line.owner for line in lines}
    storing = [line for line in lines if line.storage_mw]
    stores = [dict(line.store) for line in lines if line.store]
    amounts = {key: [getattr(line, key) for line in lines] for key in Line.model_fields if key.endswith("_mwh")}
    return Line(
        unit=name,
        owner=owners.pop() if len(owners) == 1 else None,
        **{key: None if None in mwh else sum(mwh) for key, mwh in amounts.items()},
        eur={column: round(sum(line.eur.get(column, 0) for line in lines), 2) for column in columns},
        cycles=sum(line.cycles or 0 for line in storing) if storing else None,
        battery_mw=storing[-1].storage_mw if storing else None,
        store={key: sum(one[key] for one in stores) for key in StorageDay.model_fields} if stores else None,
    )


@dataclass(frozen=True)
class SettledDay:
    portfolio: Portfolio
    bids: Mapping[Market, Bid]
    forecasts_mw: Mapping[Market, ByUnit]
    """The medians that each auction's bid was made from."""
    prices: Mapping[str, Array]
    period_hours: float
    position: Position
    settlement: Settlement

    def forecasts_for(self, market: Market) -> ByUnit:
        """Those of the day's first bid, if that auction had none."""
        return self.forecasts_mw.get(market) or next(iter(self.forecasts_mw.values()), {})

    def curtailed_mwh(self, unit: Unit) -> float | None:
        mwh = float(np.sum(self.settlement.curtailed_mw.get(unit.name, 0))) * self.period_hours
        return None if np.isnan(mwh) else mwh

    def net_mw(self, unit: Unit) -> Array:
        return self.settlement.dispatch_mw[unit.name] * (1 if unit.produces else -1)


def unit_lines(day: SettledDay) -> list[Line]:
    units, hours = day.portfolio.units, day.period_hours
    contracts_mw, called_mw = _contracts(day), day.settlement.called_mw
    sold_mw, eur = _energy(day, contracts_mw)
    owed_mw = {name: mw + called_mw.get(name, 0) for name, mw in sold_mw.items()}
    eur |= _reserve(day) | ({"activation": day.settlement.activation_eur} if day.settlement.activation_eur else {})
    eur |= {"running": day.settlement.running_eur, "imbalance": _imbalance(day, owed_mw)}
    cents = _in_cents({column: [float(np.sum(own.get(unit.name, 0))) for unit in units] for column, own in eur.items()})
    offered_mw = offered_by_unit(day.portfolio, day.bids[FIRST], day.forecasts_for(FIRST)) if FIRST in day.bids else {}
    out_of_balance_mw = _absolute_imbalance(day, owed_mw)
    return [
        Line(
            unit=unit.name,
            owner=unit.owner,
            offered_mwh=np.sum(offered_mw.get(unit.name, 0)) * hours,
            sold_mwh=sold_mw[unit.name].sum() * hours,
            produced_mwh=day.net_mw(unit).sum() * hours,
            curtailed_mwh=day.curtailed_mwh(unit),
            eur={column: amounts[row] / 100 for column, amounts in cents.items()},
            cycles=unit.cycles(np.maximum(day.net_mw(unit), 0).sum() * hours),
            battery_mw=None if unit.cycles(0) is None else unit.size_mw,
            store=day.settlement.stores.get(unit.name),
            bilateral_mwh=np.sum(contracts_mw.get(unit.name, 0)) * hours,
            activation_mwh=np.sum(called_mw.get(unit.name, 0)) * hours,
            imbalance_mwh=out_of_balance_mw[unit.name].sum() * hours,
        )
        for row, unit in enumerate(units)
    ]


def _contracts(day: SettledDay) -> ByUnit:
    """Where the operator's total is not that of the units' own, they share the difference."""
    own = {unit.name: day.position.contracts_mw.get(unit.name, 0) for unit in day.portfolio.units}
    nominated = next((trade.mw for trade in day.position.trades if trade.origin == "bilateral"), {})
    bidding_units = [bidding_unit for bidding_unit in day.portfolio.sides if bidding_unit in nominated]
    rest = {
        bidding_unit: nominated[bidding_unit] - sum(own[unit.name] for unit in day.portfolio.members(bidding_unit))
        for bidding_unit in bidding_units
    }
    return {name: own[name] + mw for name, mw in share_out(day.portfolio, rest, day.forecasts_for(FIRST)).items()}


def _energy(day: SettledDay, contracts_mw: ByUnit) -> tuple[ByUnit, dict[str, ByUnit]]:
    """What each unit holds in the end, and by line what the changes in its holding earned."""
    portfolio, position, hours = day.portfolio, day.position, day.period_hours
    held, eur = {unit.name: np.zeros(position.periods) for unit in portfolio.units}, dict[str, ByUnit]()
    priced = [trade for trade in position.trades if trade.price_eur_mwh is not None]
    for count, trade in enumerate(priced, 1):
        eur_mw = np.asarray(trade.price_eur_mwh) * hours
        so_far, forecasts = position.replace(trades=priced[:count]), day.forecasts_for(trade.market)
        free_mw = {name: np.maximum(mw - np.abs(contracts_mw.get(name, 0)), 0) for name, mw in forecasts.items()}
        after = share_out(
            portfolio, {bidding_unit: so_far.energy_mw(bidding_unit) for bidding_unit in portfolio.sides}, free_mw
        )
        line = eur.setdefault(trade.line, {})
        line |= {name: line.get(name, 0) + (mw - held[name]) * eur_mw for name, mw in after.items()}
        held |= after
    held |= {name: held[name] + mw for name, mw in contracts_mw.items()}
    flows = traded_flows(portfolio, position)
    for unit in portfolio.storing_units:
        for bidding_unit, mw in flows[unit.name].by_bidding_unit(unit).items():
            # In a bidding unit that it shares, it trades with the other members at the day-ahead price.
            if len(portfolio.members(bidding_unit)) > 1:
                others, first = (
                    share_out(portfolio, {bidding_unit: -mw}, day.forecasts_for(FIRST)),
                    eur.setdefault(FIRST, {}),
                )
                for name, part in (others | {unit.name: others.get(unit.name, 0) + mw}).items():
                    held[name] = held[name] + part
                    first[name] = first.get(name, 0) + part * day.prices[FIRST] * hours
    return held, eur


def _reserve(day: SettledDay) -> dict[str, ByUnit]:
    """By the reserve that each unit was to hold. Where none was to hold any, by size."""
    if not any(mw.any() for mw in day.settlement.awarded_mw.values()):
        return {}
    offer = day.bids.get(Market.RESERVE) or day.bids.get(FIRST)
    rows = {row.name: row for row in offer.schedule} if offer else {}
    income = {unit.name: np.zeros(day.position.periods) for unit in day.portfolio.units}
    for direction in DIRECTIONS:
        paid_eur = day.settlement.awarded_mw[direction] * day.prices[f"reserve_{direction}"]
        weights = {
            unit.name: getattr(rows.get(unit.name), f"{direction}_mw", 0) + 1e-12 * (1 + unit.size_mw)
            for unit in day.portfolio.units
        }
        income = {name: income[name] + paid_eur * weight / sum(weights.values()) for name, weight in weights.items()}
    paid_eur = np.where(day.settlement.reserve_eur == 0, 1, day.settlement.reserve_eur)
    penalties = {name: day.settlement.undelivered_eur * own / paid_eur for name, own in income.items()}
    return {Market.RESERVE.value: income, "undelivered": penalties}


def _imbalance(day: SettledDay, sold_mw: ByUnit) -> ByUnit:
    """Each unit's own imbalance, at the price that the portfolio's got. Where that is nil, at the day-ahead price."""
    netted_mw, hours = day.settlement.imbalance_mw, day.period_hours
    eur_mw = np.divide(day.settlement.imbalance_eur, netted_mw, out=day.prices[FIRST] * hours, where=netted_mw != 0)
    own = {unit.name: (day.net_mw(unit) - sold_mw[unit.name]) * eur_mw for unit in day.portfolio.units}
    # An award for a bidding unit that the day's portfolio does not have is nobody's, so all share it.
    rest = (day.settlement.imbalance_eur - sum(own.values())) / len(own)
    return {name: eur + rest for name, eur in own.items()}


def _absolute_imbalance(day: SettledDay, sold_mw: ByUnit) -> ByUnit:
    """What is left after netting goes to the units that erred that way."""
    netted_mw = day.settlement.imbalance_mw
    erred = {unit.name: (day.net_mw(unit) - sold_mw[unit.name]) * np.sign(netted_mw) for unit in day.portfolio.units}
    weights = {name: mw.clip(min=0) + 1e-12 for name, mw in erred.items()}
    each_mw = np.abs(netted_mw) / sum(weights.values())
    return {name: weight * each_mw for name, weight in weights.items()}


def _in_cents(eur: dict[str, list[float]]) -> dict[str, list[int]]:
    """The columns add up to the rounded net profit, and the units to their column."""
    sums = [sum(column) for column in eur.values()]
    totals = _apportioned(sums, round(100 * sum(sums)))
    return {name: _apportioned(column, total) for (name, column), total in zip(eur.items(), totals, strict=True)}


def _apportioned(eur: list[float], total_cents: int) -> list[int]:
    """Any cents that rounding gains or loses go to the amounts that were rounded furthest."""
    cents = np.round(100 * np.array(eur)).astype(int)
    lacking = total_cents - int(cents.sum())
    cents[np.argsort(np.sign(lacking) * (cents - 100 * np.array(eur)))[: abs(lacking)]] += np.sign(lacking)
    return list(map(int, cents))
