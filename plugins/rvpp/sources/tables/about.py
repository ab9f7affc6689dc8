"""What reading a table must know of the portfolio and the days."""

from dataclasses import dataclass


@dataclass(frozen=True)
class About:
    bidding_units: tuple[str, ...] = ()
    """Their rows add up in an award of reserve."""
    is_inflow: bool = False
    """A river changes slowly, so one row may stand for many hours."""
    years: range | None = None
    """Those that are asked for. A contract may be open, and is cut into quarter-hours for no others."""
