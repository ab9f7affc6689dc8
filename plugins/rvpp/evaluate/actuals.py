"""What really happened on a delivery day, by period."""

from pydantic import Field

from rvpp.arrays import Floats
from rvpp.bids.position import Results
from rvpp.portfolio.model import PRICE_SERIES
from rvpp.portfolio.notices import Notice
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
    later: Results | None = None
    """Intraday prices and awards, where the portfolio has any use for them."""
    notices: tuple[Notice, ...] = ()
    stored_mwh: dict[str, float] = Field(default_factory=dict)
    """By battery, its state as the day began, where that was measured."""

    @property
    def periods(self) -> int:
        return len(self.day_ahead)

    @property
    def results(self) -> Results:
        later = self.later or Results(prices={})
        return later.replace(prices=later.prices | {name: getattr(self, name) for name in PRICE_SERIES})

    def fingerprint(self) -> str:
        """Without the keys that format 1 lacked while they are empty, so that its days are not settled again."""
        return self.model_dump_json(
            exclude={key for key in ("later", "notices", "stored_mwh") if not getattr(self, key)}
        )
