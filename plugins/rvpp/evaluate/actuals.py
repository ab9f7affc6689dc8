"""What really happened on a delivery day, by period."""

from rvpp.arrays import Array, Floats
from rvpp.values import Frozen


class Actuals(Frozen):
    period_hours: float
    day_ahead: Floats
    reserve_up: Floats
    reserve_down: Floats
    imbalance_surplus: Floats | None = None
    imbalance_shortfall: Floats | None = None
    units_mw: dict[str, Floats]
    """What each plant had, and by `demand/profile` what each demand took or would have taken."""

    @property
    def periods(self) -> int:
        return len(self.day_ahead)

    @property
    def prices(self) -> dict[str, Array]:
        """By series."""
        return {"day_ahead": self.day_ahead, "reserve_up": self.reserve_up, "reserve_down": self.reserve_down}
