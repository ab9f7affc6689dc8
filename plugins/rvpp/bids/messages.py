"""A bid as the operators' XML. Neither operator has been shown to accept it: see docs/bid-files.md."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta
from urllib.parse import quote

from lxml import etree
from lxml.builder import ElementMaker

from rvpp.market.auctions import Product
from rvpp.market.bid import Bid, ReserveStep
from rvpp.market.calendar import MADRID, DeliveryDay
from rvpp.market.rules import Side
from rvpp.market.zones import SPAIN, BiddingZone
from rvpp.portfolio.settings import Documents

OMIE_NAMESPACE = "http://www.omel.es/Schemas"
ENTSOE_NAMESPACE = "urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4"
_SPAIN_EIC, _REE_EIC = "10YES-REE------0", "10XES-REE------E"
_OFFER_NUMBERS, _NEEDS = {"sell": 1, "buy": 2}, {"sell": 120, "buy": 130}
_OMIE = ElementMaker(namespace=OMIE_NAMESPACE, nsmap={None: OMIE_NAMESPACE})
_ENTSOE = ElementMaker(namespace=ENTSOE_NAMESPACE, nsmap={None: ENTSOE_NAMESPACE})


@dataclass(frozen=True)
class Envelope:
    portfolio: str
    parties: Documents
    revision: int
    created_at: datetime
    simulated: bool
    zone: BiddingZone = SPAIN


def xml_files(bid: Bid, envelope: Envelope) -> dict[str, bytes]:
    """Balancing energy has none, since REE's format for it is not public."""
    product, trees = bid.market.auction.product, {}
    if product is Product.CAPACITY:
        trees["reserve.xml"] = _reserve_document(bid, envelope)
    for bidding_unit, side in dict.fromkeys((step.unit, step.side) for step in bid.energy if product.trades_energy):
        name = (
            f"intraday_{_file_safe(bidding_unit)}_{side}"
            if product is Product.CHANGE
            else f"day_ahead_{_file_safe(bidding_unit)}"
        )
        trees[f"{name}.xml"] = _offer_message(bid, bidding_unit, side, envelope)
    return {
        name: etree.tostring(tree, encoding="UTF-8", xml_declaration=True, pretty_print=True)
        for name, tree in trees.items()
    }


def _file_safe(bidding_unit: str) -> str:
    """A plain code stands for itself. Any other keeps its plain characters and gains a hash of the whole."""
    plain = "".join(character for character in bidding_unit if character.isascii() and character.isalnum())
    return (
        bidding_unit
        if quote(bidding_unit, safe="") == bidding_unit and "." not in bidding_unit
        else f"{plain[:40]}-{_digest(bidding_unit)[:8]}"
    )


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _resolution(bid: Bid) -> str:
    return f"PT{DeliveryDay(bid.day).period_hours * 60:.0f}M"


def _offer_message(bid: Bid, bidding_unit: str, side: Side, envelope: Envelope) -> etree._Element:
    def leaf(name: str, value: object) -> etree._Element:
        return _OMIE(name, v=str(value))

    steps, auction = [s for s in bid.energy if (s.unit, s.side) == (bidding_unit, side)], bid.market.auction.number
    offer: list[etree._Element] = []
    spec: list[etree._Element] = []
    if auction is None:
        kind, identity = "MD", _digest(envelope.portfolio, bidding_unit)
        session = [_OMIE("Sesion", fecha=str(bid.day)), leaf("IndDefecto", "N"), leaf("TipoCasacion", 1)]
    else:
        kind, identity = "MI", _digest(envelope.portfolio, bidding_unit, auction, side)
        session = [_OMIE("Sesion", fecha=str(bid.day), num=str(auction))]
        # The same number replaces an earlier bid, and a new one would add to it. So each side keeps its own.
        offer, spec = [leaf("NumOferta", _OFFER_NUMBERS[side])], [leaf("TipoNecesidad", _NEEDS[side])]
    blocks = (
        _OMIE(
            "Blq",
            leaf("Per", s.period),
            leaf("Ctn", f"{s.mw:.1f}"),
            leaf("Prc", f"{s.price_eur_mwh:.2f}"),
            num=str(s.step),
        )
        for s in steps
    )
    return _OMIE(
        f"MensajeOfertas{kind}",
        leaf("IdMensaje", f"{bid.day:%Y%m%d}-{identity[:24]}"),
        leaf("VerMensaje", envelope.revision),
        leaf("FechaMensaje", f"{envelope.created_at.astimezone(MADRID):%Y-%m-%dT%H:%M:%S}"),
        leaf("IdRemitente", envelope.parties.sender),
        _OMIE(
            "Oferta",
            leaf("IdOferta", f"{bid.day:%Y%m%d}{identity[:8]}"),
            _OMIE("IdUnidad", v=bidding_unit, codMin=bidding_unit, area=str(envelope.zone.omie_area), tipo="UO"),
            *offer,
            _OMIE("Validez", leaf("TipoMercado", kind), *session),
            leaf("ClaseOferta", "V" if side == "sell" else "C"),
            leaf("UniPotencia", "MW"),
            leaf("UniMonetaria", "EURO"),
            leaf("UniPrecio", "EURO/MWh"),
            *spec,
            leaf("Comentario", "SIMULATED, DO NOT SEND" if envelope.simulated else envelope.portfolio[:30]),
            _OMIE("Detalle", leaf("Dia", bid.day), leaf("Resolucion", _resolution(bid)), *blocks),
        ),
    )


def _reserve_document(bid: Bid, envelope: Envelope) -> etree._Element:
    delivery, provider = DeliveryDay(bid.day), envelope.parties.provider_eic
    identity = f"{'SIMULATED-' * envelope.simulated}{bid.day:%Y%m%d}-{_digest(envelope.portfolio)[:16]}"

    def eic(name: str, bidding_unit: str) -> etree._Element:
        return _ENTSOE(name, bidding_unit, codingScheme="A01")

    def interval(name: str, start: datetime, end: datetime) -> etree._Element:
        return _ENTSOE(name, _ENTSOE("start", f"{start:%Y-%m-%dT%H:%MZ}"), _ENTSOE("end", f"{end:%Y-%m-%dT%H:%MZ}"))

    def series(step: ReserveStep) -> etree._Element:
        start = delivery.starts[step.period - 1]
        point = _ENTSOE(
            "Point",
            _ENTSOE("position", "1"),
            _ENTSOE("quantity.quantity", f"{step.mw:.0f}"),
            _ENTSOE("minimum_Quantity.quantity", "1"),
            _ENTSOE("price.amount", f"{step.price_eur_mw:.2f}"),
        )
        return _ENTSOE(
            "Bid_TimeSeries",
            _ENTSOE("mRID", f"{identity}-{step.direction}-{step.period}-{step.step}"),
            _ENTSOE("businessType", "B74"),
            eic("acquiring_Domain.mRID", _SPAIN_EIC),
            eic("connecting_Domain.mRID", _SPAIN_EIC),
            _ENTSOE("quantity_Measurement_Unit.name", "MAW"),
            _ENTSOE("currency_Unit.name", "EUR"),
            _ENTSOE("price_Measurement_Unit.name", "MAW"),
            _ENTSOE("divisible", "A01"),
            _ENTSOE("flowDirection.direction", "A01" if step.direction == "up" else "A02"),
            _ENTSOE(
                "Period",
                interval("timeInterval", start, start + timedelta(hours=delivery.period_hours)),
                _ENTSOE("resolution", _resolution(bid)),
                point,
            ),
        )

    return _ENTSOE(
        "ReserveBid_MarketDocument",
        _ENTSOE("mRID", identity),
        _ENTSOE("revisionNumber", str(envelope.revision)),
        _ENTSOE("type", "A37"),
        _ENTSOE("process.processType", "A51"),
        eic("sender_MarketParticipant.mRID", provider),
        _ENTSOE("sender_MarketParticipant.marketRole.type", "A46"),
        eic("receiver_MarketParticipant.mRID", _REE_EIC),
        _ENTSOE("receiver_MarketParticipant.marketRole.type", "A04"),
        _ENTSOE("createdDateTime", f"{envelope.created_at:%Y-%m-%dT%H:%M:%SZ}"),
        interval("reserveBid_Period.timeInterval", delivery.start, delivery.end),
        eic("domain.mRID", _SPAIN_EIC),
        *map(series, bid.reserve),
    )
