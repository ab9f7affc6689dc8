"""What the operators charge for a unit, and the generation tax."""

from dataclasses import dataclass, field
from datetime import date

from rvpp.account.billing import Billing
from rvpp.grouped_warnings import some_names
from rvpp.market.charges import AVAILABLE_SHARE, FREE_OF_OMIES_FEE_MW, RATES, SPANISH_RATES, RateName, Technology
from rvpp.market.zones import ZoneCode
from rvpp.portfolio.owners import ChargeSettings
from rvpp.portfolio.units.plants import IRRADIANCE, WIND_SPEED, Plant
from rvpp.portfolio.units.unit import Unit

CHARGES = {"omie": "OMIE's fee", "ree": "REE's fee", "social_tariff": "Social tariff"}


@dataclass
class Tariff:
    """A tariff looks rates up, and remembers each thing that it had to assume on the way."""

    settings: ChargeSettings
    zone: ZoneCode
    _outside: dict[RateName, date] = field(default_factory=dict)
    _guessed: dict[Technology, list[str]] = field(default_factory=dict)
    _rates: dict[tuple[RateName, date], float] = field(default_factory=dict)

    def rate(self, name: RateName, day: date) -> float:
        """Returns the user's own rate, or else the table's. Outside the table, its nearest row stands in."""
        if (name, day) not in self._rates:
            self._rates[name, day] = self._look_up(name, day)
        return self._rates[name, day]

    def of_a_day(self, billing: Billing, day: date) -> dict[str, float]:
        """Returns the charges by the MWh, as costs. What goes by its output waits for a unit's meter."""
        if not self.settings.enabled:
            return {}
        charges_eur = {"ree": -self.rate("ree_eur_mwh", day) * billing.programme_mwh}
        if billing.is_demand:
            charges_eur["omie"] = -self.rate("omie_eur_mwh", day) * billing.programme_mwh
        elif billing.is_measured:
            charges_eur["social_tariff"] = -self.rate("social_tariff_eur_mwh", day) * billing.output_mwh
        return charges_eur

    def of_a_month(self, unit: Unit, month: date) -> float:
        """Returns OMIE's fee on a unit's size, as a cost."""
        if not self.settings.enabled or not unit.produces or unit.size_mw <= FREE_OF_OMIES_FEE_MW:
            return 0.0
        return -self.rate("omie_eur_mw_month", month) * unit.size_mw * AVAILABLE_SHARE[self._technology(unit)]

    def notes(self) -> list[str]:
        notes = []
        for name, day in self._outside.items():
            first, last = RATES[name][0].first, RATES[name][-1].last
            edge = f"starts on {first}, so its first" if day < first else f"ends on {last}, so its last"
            notes.append(f"The table of {name} {edge} rate is assumed for {day:%Y-%m}. Set it in charges.rates.")
        for technology, names in self._guessed.items():
            notes.append(f"OMIE's fee assumes that {some_names(names)} is {technology}. Set the key technology.")
        return notes

    def _look_up(self, name: RateName, day: date) -> float:
        if own := [rate for rate in self.settings.rates if rate.name == name and rate.holds_on(day)]:
            return own[-1].value
        if self.zone != "ES" and name in SPANISH_RATES:
            return 0.0
        rate = next((rate for rate in RATES[name] if day <= rate.last), RATES[name][-1])
        if not rate.first <= day <= rate.last:
            self._outside[name] = day
        return rate.value

    def _technology(self, unit: Unit) -> Technology:
        if technology := unit.technology or _evident_technology(unit):
            return technology
        usual: Technology = "hydro" if unit.HAS_STORAGE else "wind"
        self._guessed.setdefault(usual, []).append(unit.name)
        return usual


def _evident_technology(unit: Unit) -> Technology | None:
    if not isinstance(unit, Plant):
        return "storage" if unit.intake_mw else None
    by_weather: dict[str, Technology] = {WIND_SPEED: "wind", IRRADIANCE: "pv"}
    if unit.weather and unit.main_weather in by_weather:
        return by_weather[unit.main_weather]
    stated = {getattr(source, "technology", None) for source in unit.forecast or ()}
    return next((technology for technology in by_weather.values() if technology in stated), None)
