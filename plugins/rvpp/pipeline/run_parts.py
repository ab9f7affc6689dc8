"""What one step of a run leaves in the run's folder for the next."""

from contextlib import suppress

from rvpp.account.facts import Facts
from rvpp.account.position import Position
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Product
from rvpp.market.calendar import DeliveryDay
from rvpp.optimize.problem import Problem
from rvpp.pipeline import products
from rvpp.pipeline.run_state import RunState
from rvpp.pipeline.task import Task
from rvpp.store import upgrade
from rvpp.store.arrays import read_arrays, write_arrays

_OUTLOOK = "outlook.npz"


def facts(run: RunState) -> Facts:
    """Returns the facts that a run started from."""
    return upgrade.run_facts(run.store, run.portfolio, run.record)


def position(run: RunState) -> Position:
    """Returns the position that a run started from."""
    kept = upgrade.run_position(run.store, run.portfolio, run.record)
    return kept or Position(periods=DeliveryDay(run.record.day).periods)


def task(run: RunState) -> Task:
    """Returns a run's task as the step before left it."""
    market = run.record.market
    bounds = run.store.load(run.reference, "bounds", Bounds)
    problem = run.store.load(run.reference, "problem", Problem)
    account = products.account_at(run.portfolio, market, facts(run), bounds)
    is_read_off = market.auction.product is Product.ACTIVATION and upgrade.has_its_facts(run.store, run.reference)
    return Task(run.portfolio, market, bounds, problem, position(run), account, needs_a_solver=not is_read_off)


def keep_outlook(run: RunState, bounds: Bounds) -> None:
    if run.record.market is FIRST:
        write_arrays(run.store.folder(run.reference) / _OUTLOOK, bounds.outlook, compress=False)


def with_outlook(run: RunState, bounds: Bounds) -> Bounds:
    """Returns the bounds with the outlook that the run kept. If that is lost, the bid goes on without its range."""
    if run.record.market is FIRST:
        with suppress(BadInput):
            return bounds.replace(outlook=read_arrays(run.store.folder(run.reference) / _OUTLOOK))
    return bounds
