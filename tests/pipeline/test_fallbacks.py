"""The promise: before each gate there is a valid bid in the outbox, or a named reason why not."""

import errno
import multiprocessing
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path
from unittest import mock

import pytest

from rvpp import clock
from rvpp.errors import BadInput, GateClosed, NoValidBid
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, instant
from rvpp.pipeline import child, fallbacks, worker
from rvpp.pipeline.run import Run
from rvpp.report.views.desk import desk_view
from rvpp.store import files
from rvpp.store.outbox import Outbox
from rvpp.store.runs import Store
from tests.pipeline.solving import solve_once
from tests.support import DAY, MORNING, alarm, bid_run, csv_name, edit_series, file_portfolio, portfolio


@pytest.fixture(autouse=True)
def _morning(set_clock):
    set_clock(MORNING)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    """One copy, so that a series which a test leaves alone is parsed once."""
    with mock.patch.object(clock, "now", return_value=datetime.fromisoformat(MORNING)):
        return file_portfolio(tmp_path_factory.mktemp("series")).file.parent


@pytest.fixture(scope="module")
def first_validated(tmp_path_factory):
    with (
        mock.patch.object(clock, "now", return_value=datetime.fromisoformat(MORNING)),
        mock.patch("rvpp.pipeline.run.run_in_child", solve_once),
    ):
        return bid_run(portfolio(tmp_path_factory.mktemp("validated")), "live")


@pytest.fixture
def run(first_validated, tmp_path, no_child):
    """A live run that has only to publish, in a store of the test's own."""
    settings = portfolio(tmp_path)
    store = Store(str(shutil.copytree(first_validated.store.address, settings.address("store"))))
    store.save(first_validated.reference, "portfolio", settings)
    return Run.open(store.address, first_validated.reference)


def outbox(settings):
    return Outbox(settings.address("outbox"), DAY, Market.DAY_AHEAD)


def visible(settings):
    """Every file that a reader of the outbox can see."""
    root = Path(settings.address("outbox"))
    return sorted(
        path for file in root.rglob("*") if file.is_file() and "/." not in (path := str(file.relative_to(root)))
    )


def published(settings, **options):
    run = bid_run(settings, "live", **options)
    run.publish()
    assert all(check.passed for check in run.record.checks) and len(run.record.checks) == 9
    assert outbox(settings).latest().fallback == run.record.fallback
    assert alarm(settings) is None
    return run.record


def told(settings):
    assert visible(settings) == []
    return alarm(settings)


@pytest.mark.parametrize("fault", ["down", "slow", "partial", "stale", "garbled"])
@pytest.mark.parametrize("series", ["day_ahead", "reserve_up", "forecast:wind", "forecast:load/usual", "actual:pv"])
def test_each_source_failing_in_each_way(tmp_path, sound_files, service, no_child, series, fault):
    file = Path(shutil.copy(sound_files / csv_name(series), tmp_path))

    def source(name, timeout_s=60):
        over_http = {"source": "http", "url": service.url, "retries": 0, "timeout_s": timeout_s}
        from_file = {"source": "file", "path": file if name == series else sound_files / csv_name(name)}
        return over_http if name == series and fault in ("down", "slow") else from_file

    settings = portfolio(tmp_path, source=source)
    if fault in ("down", "slow"):  # Three days ago the service still answered, and what it gave then was kept.
        service.answer = lambda asked: (200, file.read_bytes())
        Run.start(settings, DAY - 3 * ONE_DAY, Market.DAY_AHEAD, "backfill").fetch()
    service.answer = lambda asked: (503, b"") if fault == "down" else time.sleep(5)
    if fault == "slow":
        settings = portfolio(tmp_path, source=lambda name: source(name, timeout_s=0.2))
    if fault == "partial":
        edit_series(
            tmp_path,
            series,
            lambda values: values[(values.index < instant(DAY - 2 * ONE_DAY)) | (values.index.hour < 18)],
        )
    if fault == "stale":
        edit_series(tmp_path, series, lambda values: values[values.index < instant(DAY - 5 * ONE_DAY)])
    if fault == "garbled":
        file.write_bytes(b"\x00\x9f" * 50)
    if (series, fault) == ("day_ahead", "garbled"):
        with pytest.raises(BadInput):
            bid_run(settings, "live", strict=False)
        assert "no prices are known" in told(settings)
        return
    record = published(settings, strict=False)
    assert any(series in warning for warning in record.warnings)
    assert bool(record.fallback) == (series.startswith("forecast") or (series, fault) == ("reserve_up", "garbled"))


@pytest.mark.parametrize(
    ("fault", "where", "cause", "remedy"),
    [
        ("hang", "cplex", "hung", "by highs instead"),
        ("crash", "cplex", "crashed", "by highs instead"),
        ("absent", "cplex", "No module named 'cplex'", "by highs instead"),
        ("wrong", "cplex", "The validator refused", "by highs instead"),
        ("crash", "search", "crashed", "best plan so far"),
        ("absent", "all", "No module named", "without a solver"),
    ],
)
def test_the_solver_failing(tmp_path, monkeypatch, fault, where, cause, remedy):
    monkeypatch.setattr(child, "COMMAND", [sys.executable, str(Path(__file__).with_name("faulty.py")), fault, where])
    monkeypatch.setattr(fallbacks, "GRACE_S", 4)
    fallback = published(portfolio(tmp_path, bidding={"time_limit_s": 6 if fault == "hang" else 60})).fallback
    assert cause in fallback and remedy in fallback


@pytest.mark.parametrize(
    ("asked", "reached", "falls_back"),
    [({}, 0.009, False), ({}, 0.011, True), ({}, None, True), ({"gap": 0.001}, 0.009, True)],
)
def test_a_plan_that_is_good_enough_at_the_time_limit_is_no_fallback(tmp_path, monkeypatch, asked, reached, falls_back):
    jobs = []

    def out_of_time(job):
        jobs.append(job)
        plan = solve_once(jobs[0]).plan
        bound_eur = reached and plan.objective_eur + reached * abs(plan.objective_eur)
        return worker.Attempt(plan=plan.replace(status="time_limit", bound_eur=bound_eur))

    monkeypatch.setattr("rvpp.pipeline.run.run_in_child", out_of_time)
    record = published(portfolio(tmp_path, bidding=asked))
    assert (bool(record.fallback), len(jobs)) == ((True, 2) if falls_back else (False, 1))
    assert record.outcome.status == "time_limit"


def test_the_deterministic_model_on_low_bounds(tmp_path, monkeypatch):
    def only_deterministic(job):
        return worker.run_here(job) if job.model == "deterministic" else worker.Attempt(failure="It broke.")

    monkeypatch.setattr("rvpp.pipeline.run.run_in_child", only_deterministic)
    record = published(portfolio(tmp_path))
    assert record.fallback == "It broke. The deterministic model on low bounds is used."
    assert record.outcome.objective_eur <= record.outcome.expected_eur


def test_the_solvers_deadline_comes_from_the_gate(tmp_path, monkeypatch, set_clock):
    jobs = []
    monkeypatch.setattr("rvpp.pipeline.run.run_in_child", lambda job: jobs.append(job) or solve_once(job))
    set_clock("2025-06-17T11:58:15+02:00")
    assert published(portfolio(tmp_path)).fallback is None
    assert jobs[0].time_limit_s < jobs[0].deadline_s <= 30
    set_clock("2025-06-17T11:59:30+02:00")
    assert "No time was left" in published(portfolio(tmp_path)).fallback and len(jobs) == 1


def test_limits_that_contradict_each_other(tmp_path, no_child):
    settings = portfolio(tmp_path, load={"min_energy_mwh": 900})
    with pytest.raises(NoValidBid):
        bid_run(settings, "live")
    assert "load: min_energy_mwh is missed by" in told(settings)


def _publish_until_killed(run, renames):
    rename, left = files.rename, iter(range(renames, -1, -1))
    files.rename = lambda source, target: rename(source, target) if next(left) else os.kill(os.getpid(), signal.SIGKILL)
    run.publish()


@pytest.mark.parametrize("renames", range(19))
def test_the_process_killed_at_each_step_of_publishing(run, renames):
    settings = run.portfolio
    killed = multiprocessing.get_context("fork").Process(target=_publish_until_killed, args=(run, renames))
    killed.start()
    killed.join()
    assert killed.exitcode == -signal.SIGKILL
    assert visible(settings) == [] or outbox(settings).latest()
    retry = Run.open(settings.address("store"), run.reference)
    retry.publish()
    assert (retry.record.state, outbox(settings).revisions(), len(visible(settings))) == ("published", [1], 8)
    assert not list(Path(settings.address("outbox")).rglob(".*"))


@pytest.mark.parametrize(
    ("place", "code"), [("outbox", errno.ENOSPC), ("outbox", errno.EROFS), ("store", errno.ENOSPC)]
)
def test_a_full_disk_or_a_read_only_outbox(tmp_path, monkeypatch, run, place, code):
    settings, rename = run.portfolio, files.rename

    def failing(source, target):
        if f"/{place}/test/" in str(target) and (place == "store" or target.name == "schedule.csv"):
            raise OSError(code, os.strerror(code))
        rename(source, target)

    with monkeypatch.context() as broken:
        broken.setattr(files, "rename", failing)
        with pytest.raises(NoValidBid, match=os.strerror(code)):
            run.publish()
    assert told(settings) and not list(tmp_path.rglob("*.partial"))
    Run.open(settings.address("store"), run.reference).publish()
    assert outbox(settings).latest().revision == 1


def test_an_outbox_that_is_not_a_folder(tmp_path, no_child):
    (tmp_path / "outbox").write_text("")
    with pytest.raises(NoValidBid, match="Not a directory"):
        bid_run(portfolio(tmp_path), "live").publish()


@pytest.mark.parametrize(
    ("name", "step"), [("inputs.parquet", "forecast"), ("problem.json", "solve"), ("bid.json", "publish")]
)
def test_a_damaged_stored_file(run, name, step):
    settings = run.portfolio
    file = run.store.folder(run.reference) / name
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(BadInput):
        getattr(run, step)()
    assert name in told(settings)
    assert published(settings).revision == 1


def test_a_stored_bid_that_was_altered_after_validation(run):
    settings = run.portfolio
    file = run.store.folder(run.reference) / "bid.json"
    file.write_text(file.read_text().replace('"mw":', '"mw":9', 1))
    with pytest.raises(NoValidBid):
        run.publish()
    assert "failed validation" in told(settings)


def test_a_damaged_record_or_revision_does_not_stop_the_next(tmp_path, no_child):
    settings = portfolio(tmp_path)
    record = published(settings)
    (tmp_path / "store/test/records" / f"{record.reference}.json").write_text("{")
    (outbox(settings).folder(1) / "day_ahead.csv").write_text("")
    assert "removed or changed" in alarm(settings)
    assert published(settings).revision == 2


def test_a_double_run(tmp_path, no_child):
    settings = portfolio(tmp_path)
    runs = [bid_run(settings, "live") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(Run.publish, runs))
    assert [run.record.revision for run in runs] == [1] * 4 and outbox(settings).revisions() == [1]


@pytest.mark.parametrize("when", ["before publishing", "while writing"])
def test_the_gate_passing_in_mid_run(monkeypatch, set_clock, run, when):
    settings, write = run.portfolio, files.write

    def slow_write(path, content):
        if when == "before publishing" or path.name == "manifest.json":
            set_clock("2025-06-17T12:00+02:00")
        write(path, content)

    monkeypatch.setattr(files, "write", slow_write)
    with pytest.raises(GateClosed):
        run.publish()
    assert "closed at 2025-06-17 12:00 CEST" in told(settings)


class Outage(Exception):
    """As a storage library raises it: no OSError."""


def test_a_storage_outage_is_told_and_a_retry_through_it_publishes_nothing_twice(monkeypatch, run):
    settings = run.portfolio
    unrecorded = Run(settings, run.store, run.record)
    run.publish()
    with monkeypatch.context() as broken:
        broken.setattr(
            "fsspec.implementations.local.LocalFileSystem.cat_file", mock.Mock(side_effect=Outage("no route"))
        )
        with pytest.raises(NoValidBid, match="Outage: no route"):
            unrecorded.publish()
        assert "cannot be read: Outage" in alarm(settings)
        assert desk_view(settings, run.record.started_at).gates[0].status == "damaged"
    unrecorded.publish()
    assert outbox(settings).revisions() == [1]
