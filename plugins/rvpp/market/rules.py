"""What the markets accept on a given delivery day."""

from datetime import date
from typing import Literal

from rvpp.values import Frozen

Side = Literal["sell", "buy"]

# From which delivery day, floor, cap. docs/bid-files.md says how well each is attested.
_PRICE_LIMITS_EUR_MWH = (
    (date.min, 0.0, 180.3),
    (date(2021, 7, 7), -500.0, 3000.0),
    (date(2022, 5, 10), -500.0, 4000.0),
    (date(2026, 5, 29), -600.0, 4000.0),
)


class Rules(Frozen):
    price_floor_eur_mwh: float
    price_cap_eur_mwh: float
    price_tick_eur: float = 0.01
    energy_tick_mw: float = 0.1
    reserve_tick_mw: float = 1.0
    most_steps: int = 25

    @property
    def intraday(self) -> "Rules":
        return self.replace(price_floor_eur_mwh=-9999.0, price_cap_eur_mwh=9999.0, most_steps=5)


def rules_on(day: date, floor_eur_mwh: float | None = None, cap_eur_mwh: float | None = None) -> Rules:
    """The rules in force, with the user's price limits where given."""
    _, floor, cap = max(limits for limits in _PRICE_LIMITS_EUR_MWH if limits[0] <= day)
    return Rules(
        price_floor_eur_mwh=floor if floor_eur_mwh is None else floor_eur_mwh,
        price_cap_eur_mwh=cap if cap_eur_mwh is None else cap_eur_mwh,
    )
