"""The Desk of a thousand portfolios in a real Airflow, and Desk and History on the S3 test server."""

import os
import shutil
import statistics
import threading
import time
from collections import Counter
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from unittest import mock

import requests
import s3fs
from werkzeug.serving import WSGIRequestHandler, make_server

from rvpp import shipped
from rvpp.market.calendar import ONE_DAY, days_between
from rvpp.portfolio.loading import load_portfolio
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view
from rvpp.store import prefetch
from rvpp.studies.baselines import settle_with_baselines
from scripts.demo_days import as_of, bid
from scripts.processes import wait_for
from tests.benchmarks.measure import figure, scratch
from tests.benchmarks.portfolios import write_fleet
from tests.store.test_s3 import S3
from tests.system.browser import NOW, TOMORROW, pages_airflow

FLEET, DAYS_ON_S3 = 1000, (7, 21)
ON_DISK = '\n[storage]\nstore = "store"\noutbox = "outbox"\n'


def bid_until_now(portfolio, days):
    now = datetime.fromisoformat(NOW)
    for day in days_between(TOMORROW - days * ONE_DAY, TOMORROW):
        for market in portfolio.markets:
            if portfolio.schedule.start(day, market) < now:
                bid(portfolio, day, market)
    if days < 2:
        return  # No day is over yet.
    with as_of(now):
        settle_with_baselines(portfolio, TOMORROW - days * ONE_DAY, TOMORROW - 2 * ONE_DAY)


def fleet():
    with pages_airflow(scratch()) as airflow:
        folder = airflow.portfolios
        write_fleet(folder, FLEET, ON_DISK)
        bid_until_now(load_portfolio(folder / "p0000.toml"), 1)
        # The others' stores and outboxes are links to that one's files, so each is checked in full.
        for shelf in ("store", "outbox"):
            for index in range(1, FLEET):
                shutil.copytree(folder / shelf / "p0000", folder / shelf / f"p{index:04}", copy_function=os.link)
        # The Desk asks for the rights on the morning DAGs alone, and storing the rest would only take time.
        (dags := scratch() / "dags").mkdir()
        shutil.copy(shipped.DAGS / "morning.py", dags)
        del airflow.env["AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST"]
        airflow.start(scheduler=False)
        wait_for("the DAGs", lambda: airflow.api("GET", "dags?limit=1")["total_entries"] == FLEET, 600, every_s=3)
        airflow.processes.stop("dag-processor")  # It would have a machine of its own.
        headers = {"Authorization": f"Bearer {airflow.token('admin')}"}

        def get(address):
            started = time.monotonic()
            (reply := requests.get(f"{airflow.url}/rvpp/{address}", headers=headers, timeout=120)).raise_for_status()
            return time.monotonic() - started, reply

        started = time.monotonic()
        figure(f"Desk of {FLEET}, the first request after a start", get("")[0], "s", most=1)
        wait_for("a full round", lambda: get("api/gates")[1].text.count('"portfolio"') >= FLEET, 900, every_s=3)
        figure("  until every portfolio has been looked at", time.monotonic() - started, "s")
        seconds = [get("")[0] for _ in range(9)]
        figure(f"Desk of {FLEET}, median of nine (slowest {max(seconds):.2f})", statistics.median(seconds), "s", most=1)
        wait_for("the Fleet's round", lambda: "not been looked at" not in get("fleet")[1].text, 1500, every_s=5)
        seconds = [get("fleet")[0] for _ in range(9)]
        figure(f"Fleet of {FLEET}, the same (slowest {max(seconds):.2f})", statistics.median(seconds), "s", most=1)


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


@contextmanager
def counting_s3():
    s3, counts = S3(), Counter()
    s3.answer = lambda request: counts.update([request.method]) or s3.serve(request)
    server = make_server("127.0.0.1", 0, s3, threaded=True, request_handler=Quiet)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true"}
    with mock.patch.dict(os.environ, keys | {"AWS_ENDPOINT_URL": address, "AWS_DEFAULT_REGION": "us-east-1"}):
        s3fs.S3FileSystem.clear_instance_cache()
        requests.put(f"{address}/desk", timeout=10).raise_for_status()
        yield s3, counts
    server.shutdown()


def on_s3(days):
    (folder := scratch() / f"s3-{days}").mkdir()
    write_fleet(folder, 1, ON_DISK)
    bid_until_now(on_disk := load_portfolio(folder / "p0000.toml"), days)
    portfolio = on_disk.replace(storage={"store": f"s3://desk/{days}/store", "outbox": f"s3://desk/{days}/outbox"})
    with counting_s3() as (s3, counts):
        for file in filter(Path.is_file, folder.glob("*/**/*")):
            s3.put(f"desk/{days}/{file.relative_to(folder)}", file.read_bytes())
        for name, view in (("Desk", desk_view), ("History", history_view)):
            for turn in ("the first look", "again", "in a new process"):
                if turn == "in a new process":
                    prefetch._kept.clear()
                counts.clear()
                view(portfolio, datetime.fromisoformat(NOW))
                most = 10 if turn == "again" else None
                figure(f"{name} on S3 after {days} days, {turn}", counts.total(), "requests", most=most)


def main():
    for days in DAYS_ON_S3:
        on_s3(days)
    fleet()
