"""What one step of a run leaves in the run's folder for the next."""

from rvpp import clock
from rvpp.account.facts import Facts
from rvpp.account.position import Position
from rvpp.desk.facts import facts_of
from rvpp.desk.receipts import Rejections
from rvpp.desk.standing_bids import DayRuns
from rvpp.errors import BadInput, NoValidBid
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, STAGES, Market, Product
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Problem
from rvpp.pipeline import products
from rvpp.pipeline.run_state import RunState
from rvpp.pipeline.task import Task
from rvpp.store import files
from rvpp.store.runs import Store


def keep_earlier_bid(run: RunState, market: Market, store: Store, reference: str) -> str | None:
    """Copies another run's bid. Returns a fallback's cause if a receipt is lost, or an award must stand in."""
    day = run.record.day
    rejections = Rejections.of(store, day, clock.now(), DayRuns.of(run.portfolio, day).records)
    try:
        bid = rejections.bid_of(reference)
        run.store.save(run.reference, market.auction.stage, bid)
    except BadInput as error:
        cause = f"The {market.auction.stage.replace('_', ' ')}'s bid cannot be read"
        if not run.portfolio.awards_of(market):
            keys = "reserve.programme or " * (market is FIRST) + f"awards.{market}"
            raise NoValidBid(f"{cause}. Supply {keys}. {error}") from None
        profiles = " and each demand's first profile is assumed" * bool(market is FIRST and run.portfolio.demands)
        return f"{cause}, so only its award is known{profiles}: {error}"
    return " ".join(file.error for file in rejections.damaged) or None


def earlier_bids(run: RunState) -> dict[Market, Bid]:
    kept = files.names(run.store.folder(run.reference))
    return {
        auction.market: run.store.load(run.reference, stage, Bid)
        for stage, auction in STAGES.items()
        if f"{stage}.json" in kept
    }


def facts(run: RunState) -> Facts:
    """With the earlier bids. A run from before facts were kept has the same series among its inputs."""
    if run.store.has(run.reference, "facts"):
        kept = run.store.load(run.reference, "facts", Facts)
    else:
        history = run.store.inputs(run.reference)
        kept = facts_of(run.portfolio, history, run.record.day, min(run.record.started_at, run.record.gate))
    return kept.with_bids(earlier_bids(run).values())


def task(run: RunState) -> Task:
    """As the step before left it."""
    bounds, market = run.store.load(run.reference, "bounds", Bounds), run.record.market
    problem = run.store.load(run.reference, "problem", Problem)
    account = products.account_at(run.portfolio, market, facts(run), bounds)
    is_read_off = market.auction.product is Product.ACTIVATION and run.store.has(run.reference, "facts")
    return Task(run.portfolio, market, bounds, problem, position(run), account, needs_a_solver=not is_read_off)


def position(run: RunState) -> Position:
    if run.store.has(run.reference, "position"):
        return run.store.load(run.reference, "position", Position)
    return Position(periods=DeliveryDay(run.record.day).periods)  # A run of the first release has none.
