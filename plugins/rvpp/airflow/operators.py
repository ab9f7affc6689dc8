"""The tasks of a bid. Each calls one step of the pipeline, and only a reference passes between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseOperator, BaseSensorOperator, Context, chain
from airflow.sdk.definitions.param import ParamsDict
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from rvpp import clock
from rvpp.airflow import hooks, notify
from rvpp.airflow.approval import Approve
from rvpp.airflow.delivery import delivery_day, first_run_time, is_live, open_run
from rvpp.airflow.links import DayLink
from rvpp.errors import GateClosed, NoBidDue, Outdated
from rvpp.market.auctions import Market
from rvpp.market.calendar import MADRID, madrid_text
from rvpp.portfolio.model import Portfolio

if TYPE_CHECKING:
    pass

_POKE_S, _QUICK_POKE_S = 180.0, 45.0


class WaitForInputs(BaseSensorOperator):
    """Waits for the day's own inputs without holding a worker, and goes on without them at `wait_until`."""

    def __init__(self, *, portfolio: Portfolio, market: Market, **kwargs: Any) -> None:
        super().__init__(mode="reschedule", poke_interval=_POKE_S, **kwargs)
        self.portfolio, self.market = portfolio, market

    def poke(self, context: Context) -> bool:
        day = delivery_day(context, self.market)
        until = self.portfolio.schedule.wait_until(day, self.market)
        if (
            context["dag_run"].run_type != "scheduled"
            or clock.now() >= until
            or (_ticks_again(self.portfolio, self.market) and not _is_first_run(context, self.portfolio, self.market))
            or _is_not_due(self.portfolio, day, self.market)
        ):
            return True
        from rvpp.desk.inputs import still_awaited

        if awaited := still_awaited(self.portfolio, day, self.market, hooks.token):
            self.log.info("Waiting until %s for: %s", madrid_text(until), ", ".join(awaited))
            longest_s = _QUICK_POKE_S if self.market.auction.quick else _POKE_S
            self.poke_interval = min(longest_s, max(1.0, (until - clock.now()).total_seconds()))
        return not awaited


class Fetch(BaseOperator):
    """Starts a run and stores what its sources knew at the gate."""

    operator_extra_links = (DayLink(),)

    def __init__(self, *, portfolio: Portfolio, market: Market, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.portfolio, self.market = portfolio, market

    def execute(self, context: Context) -> dict[str, str]:
        day, live = delivery_day(context, self.market), is_live(context, self.portfolio.schedule, self.market)
        if _ticks_again(self.portfolio, self.market):
            self._skip_a_needless_update(context, day)
        self._skip_a_tick_that_is_not_due(context, day)
        from rvpp.pipeline.run import Run

        with _no_retry_after_the_gate():
            run = Run.start(self.portfolio, day, self.market, "live" if live else "backfill", None, context["run_id"])
        run.fetch(hooks.token, strict=False)
        for warning in run.record.warnings:
            self.log.warning(warning)
        return {"store": self.portfolio.address("store"), "run": run.reference}

    def _skip_a_tick_that_is_not_due(self, context: Context, day: date) -> None:
        """Airflow runs the last tick of a DAG that is switched on. With no bid missing, that is no failure."""
        from rvpp.desk.gates import verdict

        if context["dag_run"].run_type != "scheduled":
            return
        is_late = clock.now() >= self.portfolio.schedule.closes(day, self.market)
        gate = verdict(self.portfolio, day, self.market, clock.now())
        if is_late and not gate.overdue:
            raise AirflowSkipException("The gate has closed, and no bid is missing.")
        if gate.status == "not due" and gate.obstacle:
            raise AirflowSkipException(gate.obstacle)

    def _skip_a_needless_update(self, context: Context, day: date) -> None:
        """Its DAG ticks more than once. A run that someone started by hand is always made."""
        from rvpp.desk.watch import needs_update

        run = context["dag_run"]
        is_first_run = _is_first_run(context, self.portfolio, self.market)
        is_always_made = is_first_run and not self.market.auction.last_call
        if (
            run.run_type == "scheduled"
            and not is_always_made
            and not needs_update(self.portfolio, day, self.market, clock.now(), is_first_run=is_first_run)
        ):
            raise AirflowSkipException("Nothing has changed since the bid that stands.")
        if run.run_type == "backfill" and not is_first_run:
            raise AirflowSkipException("A backfill makes one bid a day.")


class RunStep(BaseOperator):
    """Runs the step of the pipeline that its task id names."""

    operator_extra_links = (DayLink(),)

    def execute(self, context: Context) -> str:
        from rvpp.desk import alerts
        from rvpp.store.publication import withdrawal_text

        run = open_run(context)
        if self.task_id == "publish" and run.record.mode != "live":
            self.log.info(
                "Not a live run, so the outbox is left alone. The files are in %s",
                run.store.folder(run.reference) / "files",
            )
            return run.record.state
        reference = run.reference
        with _no_retry_after_the_gate():
            run.publish(hooks.token) if self.task_id == "publish" else getattr(run, self.task_id)()
        record, is_made_again = run.record, run.reference != reference
        self.log.info("Run %s is %s.\n%s", run.reference, record.state, "\n".join(alerts.summary_lines(record)))
        if (self.task_id == "validate" or is_made_again) and record.mode == "live" and record.fallback:
            notify.send(alerts.about(record, "fallback", record.fallback), run.portfolio, context)
        if self.task_id == "forecast" and record.mode == "live" and record.differences:
            notify.about_awards(run.portfolio, record.day, record.differences, context)
        if self.task_id == "publish" and record.withdrawn:
            text = withdrawal_text(record.withdrawn, record.market)
            notify.send(alerts.about(record, "withdrawn", text), run.portfolio, context)
        return record.state


def bid_tasks(portfolio: Portfolio, market: Market) -> None:
    """Add the way to a bid, the same at every gate, to the DAG that is being defined."""
    tasks = (
        WaitForInputs(task_id="wait_for_inputs", portfolio=portfolio, market=market, retries=0, on_failure_callback=[]),
        # Whatever went wrong while waiting, the bid is still tried.
        Fetch(task_id="fetch", portfolio=portfolio, market=market, trigger_rule="all_done"),
        RunStep(task_id="forecast"),
        RunStep(task_id="solve"),
        RunStep(task_id="validate"),
        Approve(task_id="approve", subject="Publish this bid?", options=["Approve", "Reject"], execution_timeout=None),
        RunStep(task_id="publish"),
    )
    chain(*tasks)
    for task in tasks:
        # Each reads the day from its DAG. Checking a copy in every task would double the time to store the DAGs.
        task.params = ParamsDict()


def _ticks_again(portfolio: Portfolio, market: Market) -> bool:
    return bool(market.auction.last_call) or portfolio.is_made_again_for_the_viable_schedule(market)


def _is_first_run(context: Context, portfolio: Portfolio, market: Market) -> bool:
    run = context["dag_run"]
    return bool(
        (run.logical_date or run.run_after).astimezone(MADRID).time() == first_run_time(portfolio.schedule, market)
    )


@contextmanager
def _no_retry_after_the_gate() -> Iterator[None]:
    try:
        yield
    except (GateClosed, Outdated) as error:
        raise AirflowFailException(str(error)) from None
    except NoBidDue as pause:
        raise AirflowSkipException(str(pause)) from None


def _is_not_due(portfolio: Portfolio, day: date, market: Market) -> bool:
    from rvpp.desk.gates import verdict

    return verdict(portfolio, day, market, clock.now()).status == "not due"
