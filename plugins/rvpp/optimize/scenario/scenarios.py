"""What the `scenario` model needs beyond the problem."""

from rvpp.arrays import Floats
from rvpp.values import Frozen

Table = tuple[Floats, ...]


class Scenarios(Frozen):
    """Tables run by scenario and period. Units go by a plant's name or `demand/profile`."""

    day_ahead: Table
    reserve_up: Table
    reserve_down: Table
    shortfall_eur_mwh: Table
    surplus_eur_mwh: Table
    imbalance_is_real: bool
    """Then the best quantity changes with the price, and a plant that the price pays runs whatever a surplus earns."""
    units_mw: dict[str, Table]
    low_mw: dict[str, Floats]
    high_mw: dict[str, Floats]
    sell_their_low: tuple[str, ...]
    """Plants that offer at least their low bound once the price pays their cost."""
    price_floor_eur_mwh: float
    undelivered_factor: float
    cvar_weight: float
    cvar_share: float
