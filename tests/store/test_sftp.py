"""The outbox and the store on an SFTP server on loopback."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from rvpp.errors import BadInput, NoValidBid
from rvpp.store import files, lock
from tests.store.sftp_server import PASSWORD, SftpServer
from tests.support import DAY, MORNING, alarm, bid_run, portfolio, write_portfolio

# The client leaves its sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture
def server(tmp_path, monkeypatch, set_clock, no_child):
    (tmp_path / "remote").mkdir()
    running = SftpServer(tmp_path / "remote")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.setenv("RVPP_OUTBOX", f"{running.address}/outbox")
    set_clock(MORNING)
    yield running
    running.close()


def test_the_password_reaches_the_server_and_nothing_else(server, rvpp, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("RVPP_STORE", f"{server.address}/store")
    settings = portfolio(tmp_path)
    done = rvpp("bid", settings.file, "--publish", "--json")
    assert done.json["outbox"].endswith(f"/outbox/test/{DAY}/day_ahead/001") and alarm(settings) is None
    server.drops = lambda action, path: True
    failed = rvpp("bid", settings.file, "--publish")
    assert failed.status == 3 and "cannot be read" in alarm(settings)
    said = [done.out, done.err, failed.err, alarm(settings), settings.address("store"), caplog.text]
    said += [file.read_text(errors="replace") for file in tmp_path.rglob("*") if file.is_file()]
    assert not [text for text in said if PASSWORD.rpartition("#")[2] in text]


@pytest.mark.parametrize(
    ("when", "name"),
    [("before list", "day_ahead"), ("after open", "schedule.csv"), ("before rename", "/001"), ("after rename", "/001")],
)
def test_a_dropped_connection_leaves_a_whole_revision_or_none_and_the_retry_mends_it(server, tmp_path, when, name):
    run, once = bid_run(portfolio(tmp_path), "live"), [True]
    server.drops = lambda action, path: action == when and name in path and bool(once) and once.pop()
    with pytest.raises(NoValidBid):
        run.publish()
    assert (alarm(run.portfolio) is None) == (when == "after rename")
    run.publish()
    assert [path.name for path in server.folder.glob(f"outbox/test/{DAY}/day_ahead/*")] == ["001"]
    assert alarm(run.portfolio) is None and not list(server.folder.rglob(".*"))


def test_one_run_at_a_time_holds_the_lock(server, tmp_path):
    address = portfolio(tmp_path).address("outbox")

    def take(race):
        files.make_folder(folder := files.locate(f"{address}/locks/{race}"))
        return bool(lock._take_lease(folder, time.time() + 60))

    server.drops = lambda action, path: time.sleep(0.02 * (action == "before open"))
    with ThreadPoolExecutor(4) as pool:
        assert [sum(pool.map(take, [race] * 4)) for race in range(8)] == [1] * 8


def test_a_store_without_locks_is_refused(tmp_path, rvpp):
    with pytest.raises(BadInput, match="has no locks"):
        files.require_exclusive_create(type("Path", (), {"protocol": "ftp"}))
    file = write_portfolio(tmp_path, storage={"outbox": f"sftp://desk:{PASSWORD}@127.0.0.1/bids"})
    assert "holds a secret" in (said := rvpp("check", file).err) and "hunter2" not in said
