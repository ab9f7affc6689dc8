"""A day's runs -> the bids that stand among its facts, and the forecasts that they were made from."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from rvpp.account.facts import FactProblem, PublishedBid
from rvpp.desk.receipts import Rejections
from rvpp.desk.standing_bids import DayRuns
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import BalancingStep
from rvpp.portfolio.model import Portfolio
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing


@dataclass
class BidFacts:
    """Reads the bids that stand at one day's gates. A file that cannot be read joins `problems`."""

    store: Store
    day_runs: DayRuns
    runs: dict[Market, Record]
    """The last published run of each auction, in the order of the gates."""
    as_of: datetime
    problems: list[FactProblem] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.problems += [FactProblem(kind="record", text=file.error) for file in self.day_runs.damaged]
        if self.runs:
            self.problems += [FactProblem(kind="receipt", text=file.error) for file in self._rejections.damaged]

    def published(self, markets: Collection[Market], *, with_forecasts: bool = False) -> list[PublishedBid]:
        """Returns each bid, with an earlier revision's steps in place of any that the operator rejected."""
        bids = []
        for market, run in self.runs.items():
            if market not in markets:
                continue
            with self._reading(run):
                published = PublishedBid(bid=self._rejections.bid_of(run.reference), known_at=self.known_at(run))
                if with_forecasts and market.auction.product.trades_energy:
                    bounds = self.store.load(run.reference, "bounds", Bounds)
                    published = published.replace(forecast_mw=bounds.medians_mw(published.bid))
                bids.append(published)
        return bids

    def bounds(self, run: Record | None) -> Bounds | None:
        if run:
            with self._reading(run):
                return self.store.load(run.reference, "bounds", Bounds)
        return None

    @property
    def first_run(self) -> Record | None:
        return next(iter(self.runs.values()), None)

    @property
    def last_run(self) -> Record | None:
        return max(reversed(self.runs.values()), key=lambda run: min(run.started_at, self.as_of), default=None)

    def known_at(self, run: Record) -> datetime:
        """Returns when a run's bid went out. A backfilled one counts from its gate."""
        return min(run.updated_at, run.gate, self.as_of)

    def profiles(self, portfolio: Portfolio, published: list[PublishedBid]) -> dict[str, str]:
        """Returns the profile that each demand followed, by the published bid. A simulated one does as it pleases."""
        chosen = next((own.bid.profiles for own in published if own.bid.market is FIRST), {})
        if not chosen or self.runs[FIRST].mode != "live":
            return {}
        obeying = [unit.name for unit in portfolio.units if unit.actual and unit.actual[0].source != "simulated"]
        return {name: chosen[name] for name in obeying if name in chosen}

    def balancing_when_due(self, portfolio: Portfolio) -> tuple[BalancingStep, ...] | None:
        """Returns the balancing energy that was out by its hour, or None where none was owed to rvpp's files."""
        market = Market.BALANCING
        is_live = all(run.mode == "live" for run in self.runs.values())
        due = portfolio.schedule.gate(self.day_runs.day, market)
        in_time = [run for run in self.day_runs.records if run.gate <= due or not is_live]
        if run := standing(in_time, market, or_backfilled=not is_live).get(self.day_runs.day):
            with self._reading(run):
                return self._rejections.bid_of(run.reference).balancing
        return () if is_live and self.runs and market in portfolio.markets else None

    @cached_property
    def _rejections(self) -> Rejections:
        return Rejections.of(self.store, self.day_runs.day, self.as_of, self.day_runs.records)

    @contextmanager
    def _reading(self, run: Record) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            self.problems.append(FactProblem(kind="bid", text=str(error), market=run.market))
