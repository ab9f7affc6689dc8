"""Each kind of unit on its way to a bid: its part of the problem, and then its rounding and its prices."""

from rvpp.bids.units.demands import DemandBid
from rvpp.bids.units.plants import PlantBid
from rvpp.bids.units.reservoirs import ReservoirBid
from rvpp.bids.units.unit import UnitBid

KINDS: dict[str, type[UnitBid]] = {
    "renewables": PlantBid,
    "demands": DemandBid,
    "batteries": ReservoirBid,
    "reservoirs": ReservoirBid,
}
"""By the key that the portfolio and the problem list them under."""
