"""The two bidding zones of OMIE's markets. They share gates, periods and messages, and each has its own price."""

from dataclasses import dataclass
from typing import Literal

ZoneCode = Literal["ES", "PT"]


@dataclass(frozen=True)
class BiddingZone:
    code: ZoneCode
    name: str
    omie_area: int
    esios_geo_id: int
    annulments: str
    """The kind of file in which its system operator annuls an auction's periods."""
    words: str
    """A pattern of the words that name it in a table, without accents or capitals."""


SPAIN = BiddingZone(
    "ES",
    "Spain",
    omie_area=1,
    esios_geo_id=3,
    annulments="osanulaintra",
    words="es|esp|spain|spanish|espana|espanha|espanol",
)
PORTUGAL = BiddingZone(
    "PT", "Portugal", omie_area=2, esios_geo_id=1, annulments="osanulaintrapt", words="pt|portugal|portuguese|portugues"
)
ZONES = {zone.code: zone for zone in (SPAIN, PORTUGAL)}
