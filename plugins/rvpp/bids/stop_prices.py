"""Says at what price each plant's contracts have it stop, and what a price below zero costs."""

from collections.abc import Iterator
from datetime import date

from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.contracts import break_even_eur_mwh
from rvpp.portfolio.model import Portfolio


def on_stop_prices(portfolio: Portfolio, day: date) -> Iterator[str]:
    """Yields a remark for each plant whose lowest price is below zero, or is not its own cost."""
    delivery = DeliveryDay(day)
    rules = portfolio.rules(day)
    for plant in portfolio.renewables:
        stop_eur_mwh = max(portfolio.stop_price_eur_mwh(plant, day), rules.price_floor_eur_mwh)
        if not plant.curtailable or stop_eur_mwh == max(plant.cost_eur_mwh, 0):
            continue
        if stop_eur_mwh > rules.price_cap_eur_mwh:
            yield f"{plant.name} offers nothing, since its contracts pay less than its cost_eur_mwh."
            continue
        remark = f"{plant.name} stops below {stop_eur_mwh:,.2f} EUR/MWh."
        if stop_eur_mwh < 0:
            most_eur = -stop_eur_mwh * plant.max_mw * delivery.periods * delivery.period_hours
            remark += f" At full output, OMIE asks {most_eur:,.0f} EUR of collateral a day for that price."
        contracts = [contract for contract in portfolio.contracts_of(plant) if contract.holds_on(day)]
        if contracts and break_even_eur_mwh(plant.cost_eur_mwh, contracts) < stop_eur_mwh - rules.price_tick_eur:
            remark += " Its contracts would still pay below it, and min_bid_eur_mwh gives that up."
        yield remark
