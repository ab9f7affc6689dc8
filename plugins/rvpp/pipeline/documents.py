"""The files of a bid, their manifest, and the check against the operator's own schema."""

from datetime import datetime

from lxml import etree

from rvpp.bids.messages import Envelope, xml_files
from rvpp.bids.tables import csv_files
from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid, Check
from rvpp.portfolio.model import Portfolio
from rvpp.store.outbox import Manifest, hashes
from rvpp.store.record import Record
from rvpp.values import read_bytes

_SIMULATED = b"These files were made from simulated data. Do not send them to a market.\n"


def render(
    portfolio: Portfolio, record: Record, bid: Bid, revision: int, created_at: datetime
) -> tuple[dict[str, bytes], Manifest]:
    envelope = Envelope(portfolio.name, portfolio.documents, revision, created_at, record.simulated, portfolio.zone)
    documents = csv_files(bid) | xml_files(bid, envelope) | ({"SIMULATED.txt": _SIMULATED} if record.simulated else {})
    return documents, Manifest(
        portfolio=portfolio.name,
        day=bid.day,
        market=bid.market,
        revision=revision,
        run=record.run,
        run_started_at=record.started_at,
        simulated=record.simulated,
        fallback=record.fallback,
        indicative=bid.market.auction.indicative,
        withdrawn=record.withdrawn,
        sha256=hashes(documents),
    )


def load_schema(portfolio: Portfolio, market: Market) -> etree.XMLSchema | None:
    key = market.auction.schema_key
    name = getattr(portfolio.documents, key) if key else None
    if name is None:
        return None
    path = portfolio.path(name)
    try:
        return etree.XMLSchema(etree.fromstring(read_bytes(path), base_url=str(path)))
    except etree.LxmlError as error:
        raise BadInput(f"{path} is not a usable XML schema: {error}") from None


def schema_checks(portfolio: Portfolio, record: Record, bid: Bid) -> list[Check]:
    if (schema := load_schema(portfolio, bid.market)) is None:
        return []
    documents, _ = render(portfolio, record, bid, 1, record.started_at)
    faults = [
        f"{name}: {schema.error_log}"[:400]
        for name, content in documents.items()
        if name.endswith(".xml") and not schema.validate(etree.fromstring(content))
    ]
    return [Check(name="The documents pass the operator's schema", faults=faults)]
