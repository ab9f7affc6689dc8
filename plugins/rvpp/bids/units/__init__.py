"""Each kind of unit on its way to a bid: its part of the problem, and then its rounding and its prices."""

from rvpp.bids.units.demands import DemandShare
from rvpp.bids.units.plants import PlantShare
from rvpp.bids.units.reservoirs import ReservoirShare
from rvpp.bids.units.share import Share

KINDS: dict[str, type[Share]] = {
    "renewables": PlantShare,
    "demands": DemandShare,
    "batteries": ReservoirShare,
    "reservoirs": ReservoirShare,
}
"""By the key that the portfolio and the problem list them under."""
