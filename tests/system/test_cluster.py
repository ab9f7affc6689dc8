"""The cluster at a small size. `make cluster` runs it with 20 portfolios and 30 days."""

import pytest
import requests

from tests.system.cluster import Cluster, kill_the_live_worker_in_mid_solve, publish_during_a_backfill

# The S3 client leaves its sockets to the garbage collector.
pytestmark = [
    pytest.mark.system,
    pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"),
]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), portfolios=2) as running:
        running.start_all()
        yield running


def test_live_bids_go_out_on_their_own_worker_while_a_backfill_runs(cluster):
    load = publish_during_a_backfill(cluster, backfill_days=4)
    assert load.states == ["success"] * 2 and load.backfill_days_left > 0
    assert {(task["queue"], task["pool"]) for task in load.tasks} == {("live", "default_pool")}
    assert [task["queue"] for task in load.backfill_tasks] == ["default"] * 4 * 7
    assert [name for name in cluster.outbox() if str(load.day) in name or "2025" in name] == [
        f"{name}/{load.day}/day_ahead/001" for name in cluster.names
    ]


def test_a_worker_killed_in_mid_solve_loses_no_bid_and_publishes_none_twice(cluster):
    day, state, tries, _ = kill_the_live_worker_in_mid_solve(cluster)
    assert (state, tries) == ("success", 2)
    assert [name for name in cluster.outbox() if str(day) in name] == [f"p00/{day}/day_ahead/001"]


def test_a_role_may_see_one_portfolio_and_not_another(cluster):
    cluster.passwords["reader"] = cluster.secret
    cluster.cli("sync-perm", "--include-dags")
    cluster.cli("roles", "create", "p01")
    cluster.cli("roles", "add-perms", "p01", "-a", "can_read", "-r", "DAG:rvpp_p01_morning")
    cluster.cli(
        "users", "create", "-u", "reader", "-r", "p01", "-f", "r", "-l", "r", "-e", "r@localhost", "-p", cluster.secret
    )
    headers = {"Authorization": f"Bearer {cluster.token('reader')}"}
    statuses = [
        requests.get(f"{cluster.url}/rvpp/portfolios/{name}", headers=headers, timeout=60).status_code
        for name in cluster.names
    ]
    assert statuses == [403, 200]
