"""What one step of a run leaves in the run's folder for the next."""

from collections.abc import Mapping

from rvpp.bids.bid import Bid
from rvpp.bids.position import Position
from rvpp.errors import BadInput, NoValidBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, STAGES, Market
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Problem
from rvpp.pipeline.run_state import RunState
from rvpp.pipeline.task import Task
from rvpp.store import files
from rvpp.store.outbox import MANIFEST, Manifest
from rvpp.store.runs import Store


def keep_earlier_bid(run: RunState, market: Market, store: Store, reference: str) -> str | None:
    """Copies another run's bid. If that is lost and an award can stand in, returns the fallback's cause."""
    try:
        run.store.save(run.reference, market.auction.stage, store.load(reference, "bid", Bid))
    except BadInput as error:
        cause = f"The {market.auction.stage.replace('_', ' ')}'s bid cannot be read"
        if not run.portfolio.awards_of(market):
            keys = "reserve.programme or " * (market is FIRST) + f"awards.{market}"
            raise NoValidBid(f"{cause}. Supply {keys}. {error}") from None
        profiles = " and each demand's first profile is assumed" * bool(market is FIRST and run.portfolio.demands)
        return f"{cause}, so only its award is known{profiles}: {error}"
    return None


def earlier_bids(run: RunState) -> dict[Market, Bid]:
    kept = files.names(run.store.folder(run.reference))
    return {
        auction.market: run.store.load(run.reference, stage, Bid)
        for stage, auction in STAGES.items()
        if f"{stage}.json" in kept
    }


def task(run: RunState) -> Task:
    bounds = run.store.load(run.reference, "bounds", Bounds)
    problem = run.store.load(run.reference, "problem", Problem)
    return Task(run.portfolio, run.record.market, bounds, problem, position(run))


def position(run: RunState) -> Position:
    if run.store.has(run.reference, "position"):
        return run.store.load(run.reference, "position", Position)
    return Position(periods=DeliveryDay(run.record.day).periods)  # A run of the first release has none.


def keep_files(run: RunState, documents: Mapping[str, bytes], manifest: Manifest) -> None:
    folder = run.store.folder(run.reference) / "files"
    for name, content in documents.items():
        files.write(folder / name, content)
    files.write_value(folder / MANIFEST, manifest)
