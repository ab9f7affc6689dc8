import csv
from datetime import UTC, date, datetime

import pytest
from lxml import etree

from rvpp.bids.messages import ENTSOE_NAMESPACE, OMIE_NAMESPACE, Envelope, xml_files
from rvpp.bids.tables import csv_files
from rvpp.market.auctions import Market
from rvpp.portfolio.settings import Documents
from tests.bids.days import bid_on, flat_bounds
from tests.support import portfolio

ENVELOPE = Envelope("test", Documents(sender="AGENT"), 2, datetime(2025, 10, 25, 8, 45, tzinfo=UTC), simulated=False)


@pytest.fixture(scope="module")
def autumn(tmp_path_factory):
    return bid_on(portfolio(tmp_path_factory.mktemp("autumn")), flat_bounds(date(2025, 10, 26)))


def test_csv_follows_the_contract(autumn):
    files = {name: content.decode().splitlines() for name, content in csv_files(autumn).items()}
    assert files["day_ahead.csv"][0] == "unit,side,period,start,step,price_eur_mwh,mw"
    assert files["day_ahead.csv"][13] == "WIND01,sell,13,2025-10-26T02:00:00+01:00,1,10.00,11.0"
    assert files["reserve.csv"][:3:2] == [
        "direction,period,start,step,price_eur_mw,mw",
        "up,1,2025-10-26T00:00:00+02:00,2,10.00,9",
    ]
    assert files["schedule.csv"][-1].startswith("load,LOAD01,usual,100,2025-10-26T23:45:00+01:00,20.100,")


def test_omies_message_has_its_elements_in_order(autumn):
    files = xml_files(autumn, ENVELOPE)
    assert sorted(files) == ["day_ahead_LOAD01.xml", "day_ahead_SOLAR01.xml", "day_ahead_WIND01.xml"]
    message = etree.fromstring(files["day_ahead_LOAD01.xml"])

    def names(element):
        return " ".join(etree.QName(child).localname for child in element)

    assert message.tag == f"{{{OMIE_NAMESPACE}}}MensajeOfertasMD"
    assert names(message) == "IdMensaje VerMensaje FechaMensaje IdRemitente Oferta"
    assert (
        names(message[-1])
        == "IdOferta IdUnidad Validez ClaseOferta UniPotencia UniMonetaria UniPrecio Comentario Detalle"
    )
    assert [child.get("v") for child in message[1:4]] == ["2", "2025-10-25T10:45:00", "AGENT"]
    assert (len(message[-1][0].get("v")), message[-1][3].get("v")) == (16, "C")
    detail = message[-1][-1]
    assert (len(detail), detail[1].get("v"), [leaf.get("v") for leaf in detail[-1]]) == (
        102,
        "PT15M",
        ["100", "20.1", "4000.00"],
    )


def test_the_reserve_document_holds_every_step(autumn):
    document = etree.fromstring(xml_files(autumn.replace(market=Market.RESERVE), ENVELOPE)["reserve.xml"])

    def texts(name):
        return [element.text for element in document.iter(f"{{{ENTSOE_NAMESPACE}}}{name}")]

    assert list(map(float, texts("quantity.quantity"))) == [step.mw for step in autumn.reserve]
    assert texts("flowDirection.direction") == ["A01" if step.direction == "up" else "A02" for step in autumn.reserve]
    assert (texts("start")[0], texts("end")[0]) == ("2025-10-25T22:00Z", "2025-10-26T23:00Z")


@pytest.mark.parametrize("with_steps", [True, False])
def test_the_reserve_document_passes_entsoes_schema(autumn, shared, with_steps):
    bid = autumn.replace(market=Market.RESERVE, reserve=autumn.reserve * with_steps)
    schema = etree.XMLSchema(file=str(shared / "schemas/iec62325-451-7-reservebiddocument_v7_4.xsd"))
    assert schema.validate(etree.fromstring(xml_files(bid, ENVELOPE)["reserve.xml"])), schema.error_log


def test_names_stay_text_and_stay_in_their_folder(tmp_path):
    code = '=1+1,"<a>&/../x'
    bid = bid_on(portfolio(tmp_path, wind={"bidding_unit": code}, pv={"bidding_unit": ".."}), flat_bounds())
    assert list(csv.reader(csv_files(bid)["day_ahead.csv"].decode().splitlines()))[1][0] == f"'{code}"
    files = xml_files(bid, ENVELOPE)
    assert len(files) == 3 and not any("/" in name or ".." in name for name in files)
    assert etree.fromstring(next(iter(files.values())))[-1][1].get("v") == code
