"""The user's guard rails. A valid bid that trips one waits for a person."""

from collections.abc import Sequence
from statistics import fmean

from rvpp.market.profit_range import ProfitRange
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Guards

_LEAST_VOLUME_MWH = 1.0


def tripped(
    guards: Guards,
    value_at_risk_eur: float,
    volumes_mwh: tuple[float, float],
    recent_mwh: Sequence[tuple[float, float]],
    collateral_eur: float = 0.0,
) -> list[str]:
    """Volumes are pairs of energy sold and bought."""
    reasons = []
    if guards.max_value_at_risk_eur is not None and value_at_risk_eur > guards.max_value_at_risk_eur:
        reasons.append(
            f"The worst case within the budgets is {value_at_risk_eur:,.0f} EUR below the expected profit, "
            f"and guards.max_value_at_risk_eur is {guards.max_value_at_risk_eur:,.0f}."
        )
    if guards.max_collateral_eur is not None and collateral_eur > guards.max_collateral_eur:
        reasons.append(
            f"The bid needs {collateral_eur:,.0f} EUR of collateral, and guards.max_collateral_eur is "
            f"{guards.max_collateral_eur:,.0f}. Without enough, OMIE drops it at the gate."
        )
    if guards.max_volume_jump is not None and recent_mwh:
        for verb, today, past in zip(("sells", "buys"), volumes_mwh, zip(*recent_mwh, strict=True), strict=True):
            usual = fmean(past)
            if abs(today - usual) > guards.max_volume_jump * max(usual, _LEAST_VOLUME_MWH):
                reasons.append(
                    f"The bid {verb} {today:,.0f} MWh against {usual:,.0f} on recent days, "
                    f"and guards.max_volume_jump is {guards.max_volume_jump:.0%}."
                )
    return reasons


def tripped_by_range(guards: Guards, profit_range: ProfitRange | None) -> list[str]:
    """Returns why a day-ahead bid's range of profit holds it. A range that is not known is not taken for a good one."""
    least_eur = guards.min_profit_p10_eur
    if least_eur is None or (profit_range and profit_range.p10_eur >= least_eur):
        return []
    p10 = f"{profit_range.p10_eur:,.0f} EUR" if profit_range else "not known"
    return [f"The profit's P10 is {p10}, and guards.min_profit_p10_eur is {least_eur:,.0f}."]


def idle_guards(portfolio: Portfolio) -> list[str]:
    """Returns a warning for each guard that is set, and that no bid of this portfolio can trip."""
    guards, warnings = portfolio.guards, []
    if guards.max_value_at_risk_eur is not None and not _has_a_worst_case(portfolio):
        warnings.append(
            "guards.max_value_at_risk_eur can never trip: without a budget, the worst case is the expected profit. "
            "Set budgets.day_ahead or a plant's or a demand's budget, or remove the guard."
        )
    if guards.max_volume_jump is not None and not (portfolio.forecast_units or portfolio.reservoirs):
        warnings.append("guards.max_volume_jump can never trip, since it does not count batteries. Remove the guard.")
    return warnings


def _has_a_worst_case(portfolio: Portfolio) -> bool:
    """An inflow's budget does not count, since the plan holds at a low inflow too."""
    prices = [name for name, hours in portfolio.budgets if hours and getattr(portfolio.prices, name)]
    return bool(prices) or any(unit.budget for unit in portfolio.forecast_units)
