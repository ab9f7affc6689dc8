"""The store and the outbox on an S3-compatible server on loopback."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
import s3fs
from moto.server import ThreadedMotoServer

from rvpp.errors import NoValidBid
from rvpp.market.calendar import Market
from rvpp.pipeline.desk import history_view
from rvpp.pipeline.run import Run
from rvpp.store import files, lock
from rvpp.store.outbox import Outbox
from tests.support import DAY, MORNING, bid_run, portfolio

# The test server and the S3 client leave their sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(scope="module")
def server():
    running = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    running.start()
    yield "http://{}:{}".format(*running.get_host_and_port())
    running.stop()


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
        later = time.time() + lock.LEASE_S + 1
        monkeypatch.setattr(lock, "time", type("Clock", (), {"time": lambda: later}))
        with lock.hold(folder), pytest.raises(NoValidBid, match="longer than the lock"):
            check()
