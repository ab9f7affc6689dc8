"""The store and the outbox on an S3-compatible server on loopback."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
import requests
import s3fs
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import make_server

from rvpp.errors import BadInput, NoValidBid
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY
from rvpp.pipeline.run import Run
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view
from rvpp.store import files, lock, prefetch
from rvpp.store.outbox import Outbox
from tests.support import DAY, MORNING, battery, bid_run, portfolio, publish

# The test server and the S3 client leave their sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


class S3:
    """One request at a time, since moto's conditional write is not atomic as S3's is. A test may replace `answer`."""

    def __init__(self):
        self._moto, self._turn = DomainDispatcherApplication(create_backend_app), threading.Lock()
        self.answer = self.serve

    def serve(self, request):
        return Response.from_app(self._moto, request.environ, buffered=True)

    def put(self, path, content):
        """As another machine would."""
        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object(*path.lstrip("/").split("/", 1), content)

    def __call__(self, environ, start_response):
        with self._turn:
            return self.answer(Request(environ))(environ, start_response)


@pytest.fixture
def s3():
    return S3()


@pytest.fixture
def server(s3):
    running = make_server("127.0.0.1", 0, s3, threaded=True)
    threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
    yield f"http://127.0.0.1:{running.server_port}"
    running.shutdown()


@pytest.fixture
def bucket(server, monkeypatch, tmp_path, set_clock, no_child):
    keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true"}
    for name, value in (keys | {"AWS_ENDPOINT_URL": server, "AWS_DEFAULT_REGION": "us-east-1"}).items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    name = f"desk-{abs(hash(tmp_path))}"
    requests.put(f"{server}/{name}", timeout=10).raise_for_status()
    set_clock(MORNING)
    return f"s3://{name}"


def on_s3(folder, bucket, **changes):
    return portfolio(folder, storage={"store": f"{bucket}/store", "outbox": f"{bucket}/outbox"}, **changes)


def let_the_lease_lapse(monkeypatch):
    later = time.time() + lock.LEASE_S + 1
    monkeypatch.setattr(lock, "time", type("Clock", (), {"time": lambda: later}))


def refusal(status, code):
    return Response(f"<Error><Code>{code}</Code><Message>Refused</Message></Error>", status)


def test_runs_at_once_publish_one_revision_and_a_change_the_next(tmp_path, bucket):
    settings = on_s3(tmp_path, bucket)
    runs = [bid_run(settings, "live") for _ in range(3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(Run.publish, runs))
    bid_run(on_s3(tmp_path, bucket, wind={"cost_eur_mwh": 12}), "live").publish()
    outbox = Outbox(settings.address("outbox"), DAY, Market.DAY_AHEAD)
    assert [outbox.intact(revision).revision for revision in outbox.revisions()] == [1, 2]
    assert history_view(settings, runs[0].record.started_at).days[DAY] == {Market.DAY_AHEAD: "published"}
    assert [file.name for file in tmp_path.iterdir()] == ["portfolio.toml"]


def test_files_without_a_manifest_are_no_revision_and_are_replaced(tmp_path, bucket):
    settings = on_s3(tmp_path, bucket)
    outbox = Outbox(settings.address("outbox"), DAY, Market.DAY_AHEAD)
    files.write(outbox.folder(1) / "day_ahead_OLD.xml", b"left by a killed run")
    assert outbox.latest() is None
    bid_run(settings, "live").publish()
    assert files.names(outbox.folder(1)) == sorted([*outbox.latest().sha256, "manifest.json"])


def test_a_lease_excludes_others_until_it_lapses_and_then_its_holder_may_not_go_on(bucket, monkeypatch):
    folder = files.locate(f"{bucket}/locks/day")
    with lock.hold(folder) as check:
        check()
        assert lock._take_lease(folder, time.time() + 1) is None
        let_the_lease_lapse(monkeypatch)
        with lock.hold(folder), pytest.raises(NoValidBid, match="longer than the lock"):
            check()


def test_a_writer_that_stalls_past_its_lease_leaves_the_next_holders_files_alone(tmp_path, bucket, monkeypatch):
    settings, write = on_s3(tmp_path, bucket), files.write
    run, folder = bid_run(settings, "live"), Outbox(settings.address("outbox"), DAY, Market.DAY_AHEAD).folder(1)
    theirs = dict.fromkeys(("day_ahead.csv", "schedule.csv"), b"the next holder's")

    def stalling(path, content):
        write(path, content)
        if path == folder / "day_ahead.csv":
            let_the_lease_lapse(monkeypatch)
            for name, other in theirs.items():
                write(folder / name, other)

    monkeypatch.setattr(files, "write", stalling)
    with pytest.raises(NoValidBid, match="longer than the lock"):
        run.publish()
    assert files.read_many(folder, files.names(folder)) == theirs


def replace_after_each_request(s3, path, contents):
    def answer(request):
        reply = s3.serve(request)
        if request.path == f"/{path.path}":
            s3.put(request.path, next(contents))
        return reply

    s3.answer = answer


def test_a_file_that_is_replaced_while_it_is_read_comes_whole(bucket, s3):
    path, versions = files.locate(f"{bucket}/records/run.json"), [b"%d" % n * n for n in range(1, 10)]
    files.write(path, versions[0])
    replace_after_each_request(s3, path, iter(versions[1:]))
    first, second = files.read(path), files.read_many(path.parent, [path.name])[path.name]
    assert versions.index(first) < versions.index(second)


def test_a_lease_that_is_released_while_it_is_read_passes_on(bucket, s3):
    folder = files.locate(f"{bucket}/locks/day")
    replace_after_each_request(s3, lock._take_lease(folder, time.time() + lock.LEASE_S), itertools.repeat(b"0"))
    assert any(lock._take_lease(folder, time.time() + 1) for _ in range(2))


@pytest.mark.parametrize(
    ("status", "code", "landed", "is_ours"),
    [
        (412, "PreconditionFailed", "theirs", False),
        (409, "ConditionalRequestConflict", "none yet", False),
        (412, "PreconditionFailed", "ours, before the client tried again", True),
    ],
)
def test_a_refused_lease_belongs_to_whoever_wrote_it(bucket, s3, status, code, landed, is_ours):
    def answer(request):
        if request.method != "PUT":
            return s3.serve(request)
        if landed == "theirs":
            s3.put(request.path, b"1e12 theirs")
        elif is_ours:
            s3.serve(request)
        return refusal(status, code)

    s3.answer = answer
    assert bool(lock._take_lease(files.locate(f"{bucket}/locks/day"), time.time() + 1)) == is_ours


def test_a_store_that_refuses_every_lease_is_reported_at_once(bucket, s3):
    s3.answer = lambda request: refusal(403, "AccessDenied") if request.method == "PUT" else s3.serve(request)
    with pytest.raises(PermissionError), lock.hold(files.locate(f"{bucket}/locks/day")):
        pass


def test_a_store_that_ignores_the_exclusive_create_fails_the_check_and_publishes_nothing(tmp_path, bucket, s3, rvpp):
    def ignoring(request):
        request.environ.pop("HTTP_IF_NONE_MATCH", None)
        return s3.serve(request)

    settings = on_s3(tmp_path, bucket)
    assert [rvpp("check", settings.file).status for _ in range(2)] == [0, 0]
    s3.answer = ignoring
    checked = rvpp("check", settings.file)
    assert checked.status == 2 and "conditional writes" in checked.err
    with pytest.raises(BadInput, match="conditional writes"):
        publish(settings)
    assert Outbox(settings.address("outbox"), DAY, Market.DAY_AHEAD).revisions() == []


@pytest.mark.parametrize(
    "use",
    [
        *(files.names, files.tree, files.exists, files.read),
        lambda path: files.read_many(path, ["file"]),
        lambda path: files.write(path, b"1"),
        lambda path: files.create(path, b"1"),
    ],
)
def test_a_missing_bucket_is_no_missing_file(bucket, use):
    with pytest.raises(OSError, match=f"bucket does not exist.*{bucket}-typo") as raised:
        use(files.locate(f"{bucket}-typo/store/records"))
    assert not isinstance(raised.value, FileNotFoundError)


@pytest.mark.parametrize("place", ["store", "outbox"])
def test_a_missing_bucket_is_named_by_the_commands_and_the_desk(tmp_path, bucket, rvpp, place):
    storage = {"store": f"{bucket}/store", "outbox": f"{bucket}/outbox", place: f"{bucket}-typo/{place}"}
    settings = portfolio(tmp_path, storage=storage)
    for command in (["check"], ["position"], ["bid", "--publish"]):
        result = rvpp(*command, settings.file)
        assert result.status and f"{bucket}-typo" in result.err, command
    view = desk_view(settings, datetime.fromisoformat(MORNING))
    assert view.gates[0].status == "damaged" and f"{bucket}-typo" in str(view)


def test_the_lock_outlives_the_removal_of_old_leases(bucket):
    folder = files.locate(f"{bucket}/locks/day")
    files.write(folder / "000001", b"0")
    assert lock._take_lease(folder, time.time() + 1) == folder / "000002"


@pytest.mark.parametrize("scheme", ["s3", "s3a"])
def test_another_machines_file_is_seen_at_once(bucket, s3, scheme):
    folder = files.locate(f"{bucket.replace('s3', scheme, 1)}/records")
    files.write(folder / "ours", b"1")
    assert files.names(folder) == ["ours"]
    s3.put(f"{folder.path}/theirs", b"2")
    assert files.names(folder) == ["ours", "theirs"]


def counted(s3, look):
    """What `look` gives, and how many requests it took."""
    asked = []
    s3.answer = lambda request: asked.append(request.path) or s3.serve(request)
    return look(), len(asked)


@pytest.mark.parametrize("harm", ["change", "remove"])
def test_an_unchanged_desk_takes_ten_requests_and_still_notices_a_harmed_bid(tmp_path, bucket, s3, harm):
    settings = on_s3(tmp_path, bucket, batteries=[battery()])
    run = publish(settings)

    def status():
        return desk_view(settings, run.record.started_at).gates[0].status

    assert status() == "published"
    found, requests_made = counted(s3, status)
    assert found == "published" and requests_made <= 10
    file = Outbox(settings.address("outbox"), DAY, Market.DAY_AHEAD).folder(1) / "day_ahead.csv"
    s3.put(file.path, files.read(file).replace(b"1", b"2")) if harm == "change" else file.unlink()
    assert status() == "damaged"


def test_history_takes_as_many_requests_for_many_days_as_for_few_even_in_a_new_process(tmp_path, bucket, s3):
    settings = on_s3(tmp_path, bucket)
    run = publish(settings)

    def cold(days):
        for back in range(1, days):
            run.store.save_record(run.record.replace(day=DAY - back * ONE_DAY))
        history_view(settings, run.record.started_at)
        prefetch._kept.clear()
        view, requests_made = counted(s3, lambda: history_view(settings, run.record.started_at))
        assert len(view.days) == days
        return requests_made

    assert cold(8) == cold(40) <= 6
    s3.put(f"{run.store.root.path}/records/{run.reference}.json", b"{")
    assert history_view(settings, run.record.started_at).days[DAY][Market.DAY_AHEAD] == "damaged"
    s3.put(f"{run.store.root.path}/history.pack", b"cut short")
    prefetch._kept.clear()
    assert len(history_view(settings, run.record.started_at).days) == 40
