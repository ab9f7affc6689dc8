"""The operators' fees and the generation tax, by date. docs/money.md names the source of each."""

from datetime import date
from typing import Literal, NamedTuple

RateName = Literal["omie_eur_mw_month", "omie_eur_mwh", "ree_eur_mwh", "social_tariff_eur_mwh", "tax_share"]
Technology = Literal["wind", "pv", "solar_thermal", "hydro", "biomass", "storage"]


class Rate(NamedTuple):
    first: date
    last: date
    value: float


_2026 = date(2026, 1, 1), date(2026, 12, 31)
RATES: dict[RateName, tuple[Rate, ...]] = {
    "omie_eur_mw_month": (Rate(*_2026, 14.36),),
    "omie_eur_mwh": (Rate(*_2026, 0.04070),),
    "ree_eur_mwh": (Rate(*_2026, 0.20332),),
    "social_tariff_eur_mwh": (Rate(*_2026, 0.641653),),
    "tax_share": (
        Rate(date(2025, 1, 1), date(2025, 12, 31), 0.07),
        Rate(date(2026, 1, 1), date(2026, 3, 31), 0.063),
        Rate(date(2026, 4, 1), date(2026, 6, 30), 0.0),
        Rate(date(2026, 7, 1), date(2026, 9, 30), 0.049),
        Rate(date(2026, 10, 1), date(2026, 12, 31), 0.042),
        Rate(date(2027, 1, 1), date(2027, 12, 31), 0.035),
        Rate(date(2028, 1, 1), date.max, 0.0),
    ),
}
SPANISH_RATES: tuple[RateName, ...] = ("ree_eur_mwh", "social_tariff_eur_mwh", "tax_share")
"""A plant in Portugal pays none of these."""
AVAILABLE_SHARE: dict[Technology, float] = {
    "wind": 0.22,
    "pv": 0.11,
    "solar_thermal": 0.11,
    "hydro": 0.29,
    "biomass": 0.45,
    "storage": 0.73,
}
"""The share of a plant's capacity on which OMIE's monthly fee is paid."""
FREE_OF_OMIES_FEE_MW = 1.0
