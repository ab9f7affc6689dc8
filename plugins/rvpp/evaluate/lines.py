"""A settled day, unit by unit, so that the units add up to the portfolio to the cent. docs/evaluation.md has the rules.

Arrays run by period. Sales and output are positive, purchases and consumption negative.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import DIRECTIONS, Bid
from rvpp.bids.holdings import battery_flows, offered_by_unit, share_out
from rvpp.bids.position import Position, Trade
from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.settlement import Settlement
from rvpp.market.auctions import FIRST, Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units import Battery, Plant, Unit
from rvpp.values import Frozen

ByUnit = dict[str, Array]


class Line(Frozen):
    unit: str
    offered_mwh: float
    sold_mwh: float
    produced_mwh: float
    curtailed_mwh: float
    eur: dict[str, float]
    """By market, and then `running`, `imbalance` and `undelivered`. Each is in whole cents."""
    cycles: float | None = None
    battery_mw: float | None = None


@dataclass(frozen=True)
class SettledDay:
    portfolio: Portfolio
    bids: Mapping[Market, Bid]
    forecasts_mw: Mapping[Market, ByUnit]
    """The medians that each auction's bid was made from."""
    actuals: Actuals
    settlement: Settlement

    @property
    def position(self) -> Position:
        """A settlement of format 1 kept only what the day-ahead market cleared."""
        cleared = self.settlement.cleared_mw
        only = Trade(market=FIRST, mw=cleared, own_mw=cleared, price_eur_mwh=self.actuals.day_ahead)
        return self.settlement.position or Position(periods=self.actuals.periods, trades=[only])

    def net_mw(self, unit: Unit) -> Array:
        return self.settlement.dispatch_mw[unit.name] * (1 if unit.produces else -1)


def unit_lines(day: SettledDay) -> list[Line]:
    units, hours = day.portfolio.units, day.actuals.period_hours
    sold_mw, eur = _energy(day)
    eur |= _reserve(day) | {"running": day.settlement.running_eur, "imbalance": _imbalance(day, sold_mw)}
    cents = _in_cents({column: [float(np.sum(own.get(unit.name, 0))) for unit in units] for column, own in eur.items()})
    offered_mw = offered_by_unit(day.portfolio, day.bids[FIRST], day.forecasts_mw[FIRST])
    return [
        Line(
            unit=unit.name,
            offered_mwh=np.sum(offered_mw.get(unit.name, 0)) * hours,
            sold_mwh=sold_mw[unit.name].sum() * hours,
            produced_mwh=day.net_mw(unit).sum() * hours,
            curtailed_mwh=(day.actuals.units_mw[unit.name] - day.net_mw(unit)).sum() * hours
            if isinstance(unit, Plant)
            else 0,
            eur={column: amounts[row] / 100 for column, amounts in cents.items()},
            cycles=_cycles(unit, day.net_mw(unit), hours) if isinstance(unit, Battery) else None,
            battery_mw=unit.discharge_mw if isinstance(unit, Battery) else None,
        )
        for row, unit in enumerate(units)
    ]


def _energy(day: SettledDay) -> tuple[ByUnit, dict[str, ByUnit]]:
    """What each unit holds in the end, and by market what the changes in its holding earned."""
    portfolio, position, hours = day.portfolio, day.position, day.actuals.period_hours
    held, eur = {unit.name: np.zeros(position.periods) for unit in portfolio.units}, {}
    for count, trade in enumerate(position.trades, 1):
        if trade.price_eur_mwh is not None:
            so_far = position.replace(trades=position.trades[:count])
            forecasts = day.forecasts_mw.get(trade.market, day.forecasts_mw[FIRST])
            after = share_out(portfolio, {code: so_far.energy_mw(code) for code in portfolio.sides}, forecasts)
            eur[trade.market.value] = {
                name: (mw - held[name]) * trade.price_eur_mwh * hours for name, mw in after.items()
            }
            held |= after
    for battery, flow in zip(portfolio.batteries, battery_flows(portfolio, position).values(), strict=True):
        parts = {battery.bidding_unit: flow.sold_mw - flow.from_plants_mw, battery.purchase_unit: -flow.bought_mw}
        for code, mw in parts.items():
            # In a bidding unit that it shares, it trades with the other members at the day-ahead price.
            if code and any(code in unit.sides for unit in portfolio.forecast_units):
                others = share_out(portfolio, {code: -mw}, day.forecasts_mw[FIRST])
                for name, part in (others | {battery.name: mw}).items():
                    held[name] = held[name] + part
                    eur[FIRST][name] = eur[FIRST].get(name, 0) + part * day.actuals.day_ahead * hours
    return held, eur


def _reserve(day: SettledDay) -> dict[str, ByUnit]:
    """By the reserve that each unit was to hold. Where none was to hold any, by size."""
    if not any(mw.any() for mw in day.settlement.awarded_mw.values()):
        return {}
    rows = {row.name: row for row in day.bids.get(Market.RESERVE, day.bids[FIRST]).schedule}
    income = {unit.name: np.zeros(day.actuals.periods) for unit in day.portfolio.units}
    for direction in DIRECTIONS:
        paid_eur = day.settlement.awarded_mw[direction] * getattr(day.actuals, f"reserve_{direction}")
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
    netted_mw, hours = day.settlement.imbalance_mw, day.actuals.period_hours
    eur_mw = np.divide(day.settlement.imbalance_eur, netted_mw, out=day.actuals.day_ahead * hours, where=netted_mw != 0)
    own = {unit.name: (day.net_mw(unit) - sold_mw[unit.name]) * eur_mw for unit in day.portfolio.units}
    # An award for a bidding unit that the day's portfolio does not have is nobody's, so all share it.
    rest = (day.settlement.imbalance_eur - sum(own.values())) / len(own)
    return {name: eur + rest for name, eur in own.items()}


def _cycles(battery: Battery, net_mw: Array, hours: float) -> float:
    drawn_mwh = np.maximum(net_mw, 0).sum() * hours / battery.discharge_efficiency
    return float(drawn_mwh / max(battery.max_mwh - battery.min_mwh, 1e-9))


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
