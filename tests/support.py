"""Portfolios, problems and servers that the tests make for themselves."""

import csv
import json
import subprocess
import threading
from dataclasses import dataclass
from datetime import date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from rvpp.desk.gates import verdict
from rvpp.desk.inputs import read_inputs
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import ONE_DAY
from rvpp.optimize.problem import Problem
from rvpp.pipeline.run import Run
from rvpp.portfolio.loading import load_portfolio

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
DAY = date(2025, 6, 18)
"""An hourly day, which keeps the tests quick."""
MORNING, AFTERNOON = "2025-06-17T10:40+02:00", "2025-06-17T14:40+02:00"
SIMULATED = {"source": "simulated"}


def run_program(*command, **options):
    """A program that must succeed. If it fails, the test shows what it printed."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {toml(v)}" for key, v in value.items() if v is not None) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value if isinstance(value, int) else str(value))


def merged(base, changes):
    both = {
        key: merged(base[key], value)
        for key, value in changes.items()
        if isinstance(base.get(key), dict) and isinstance(value, dict) and "source" not in value
    }
    return base | changes | both


def write_portfolio(
    folder, source=lambda series: SIMULATED, *, wind=(), pv=(), load=(), file="portfolio.toml", **changes
):
    """Wind, PV and a demand of two profiles. A key that is changed to None is left out."""

    def unit(name, code, **keys):
        return {"name": name, "bidding_unit": code, "budget": 2, "actual": source(f"actual:{name}"), **keys}

    profiles = [
        {"name": name, "cost_eur": cost, "forecast": source(f"forecast:load/{name}")}
        for name, cost in (("usual", 0), ("midday", 50))
    ]
    settings = {
        "name": "test",
        "budgets": {"day_ahead": 2, "reserve_up": 2, "reserve_down": 2},
        "prices": {name: source(name) for name in ("day_ahead", "reserve_up", "reserve_down")},
        "forecasting": {"history_days": 16},
        "renewables": [
            unit("wind", "WIND01", max_mw=50, cost_eur_mwh=10, forecast=source("forecast:wind")) | dict(wind),
            unit("pv", "SOLAR01", max_mw=60, cost_eur_mwh=5, forecast=source("forecast:pv")) | dict(pv),
        ],
        "demands": [
            unit("load", "LOAD01", min_mw=2, max_mw=40, flex_up=0.1, flex_down=0.1, profiles=profiles) | dict(load)
        ],
    }
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f"{key} = {toml(value)}" for key, value in merged(settings, changes).items() if value is not None]
    (folder / file).write_text("\n".join(lines), encoding="utf-8")
    return folder / file


def portfolio(folder, **changes):
    return load_portfolio(write_portfolio(folder, **changes))


def battery(name="bess", **keys):
    limits = {"charge_mw": 10, "discharge_mw": 10, "min_mwh": 1, "max_mwh": 21, "start_mwh": 5, "end_mwh": 5}
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.95, "wear_eur_mwh": 4}
    return {"name": name, "bidding_unit": "BESSV01", "purchase_unit": "BESSC01", **limits, **losses, **keys}


def with_notices(folder, *rows):
    """Writes the desk's file, and returns the portfolio's table for it."""
    (folder / "notices.csv").write_text("\n".join(["kind,unit,from,to,value,issued,note", *rows]))
    return {"path": "notices.csv"}


def steps_mw(bid, code, side=None):
    """By period, what a bidding unit offers over all its steps."""
    mw = np.zeros(len(bid.schedule[0].power_mw))
    for step in bid.energy:
        mw[step.period - 1] += step.mw * (step.unit == code and side in (None, step.side))
    return mw.round(6)


def bid_of(run):
    return run.store.load(run.reference, "bid", Bid)


def csv_name(series):
    return series.replace(":", "-").replace("/", "-") + ".csv"


def file_portfolio(folder, last=DAY + 2 * ONE_DAY, **changes):
    """The same portfolio, reading simulated series from one CSV file each."""
    simulated = portfolio(folder, forecasting={"history_days": 24})
    history, _ = read_inputs(simulated, last + 2 * ONE_DAY, Market.DAY_AHEAD)
    for name, values in history.frame.items():
        values.dropna().rename("value").to_csv(folder / csv_name(name), index_label="time")
    return portfolio(folder, source=lambda series: {"source": "file", "path": csv_name(series)}, **changes)


def edit_series(folder, series, change):
    """`change` takes the series, indexed by UTC time, and returns the new one."""
    values = pd.read_csv(folder / csv_name(series), index_col="time", parse_dates=True)["value"]
    change(values).to_csv(folder / csv_name(series))


def bid_run(settings, mode="backfill", day=DAY, market=Market.DAY_AHEAD, **options):
    run = Run.start(settings, day, market, mode)
    run.make_bid(**options)
    return run


def publish(settings, **options):
    run = bid_run(settings, "live", **options)
    run.publish()
    return run


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def case(name):
    return Problem.parse(json.loads((SHARED / "cases" / f"{name}.json").read_text()), name)


def plant(name="wind", **keys):
    usual = {"min_mw": 0, "max_mw": 30, "cost_eur_mwh": 0, "curtailable": False, "budget": 0}
    return {"name": name, **usual, "low": [6, 5, 2], "median": [10, 12, 8], **keys}


def demand(name="load", median=(5, 9, 7), high=(6, 12, 8), **keys):
    ramps = dict.fromkeys(("ramp_up_mw_h", "ramp_down_mw_h", "reserve_ramp_up_mw_min", "reserve_ramp_down_mw_min"), 200)
    usual = {"min_mw": 0, "max_mw": 40, "flex_up": 0, "flex_down": 0, "min_energy_mwh": 0, "budget": 0, **ramps}
    return {
        "name": name,
        **usual,
        "profiles": [{"name": "base", "cost_eur": 0, "median": list(median), "high": list(high)}],
        **keys,
    }


def problem_data(**changes):
    """Three hours, one plant and one demand, with every budget at zero."""
    reserve = {"low": [0, 0, 0], "median": [0, 0, 0], "budget": 0}
    usual = {
        "format": 1,
        "period_hours": 1.0,
        "block_periods": 1,
        "reserve_minutes": 15,
        "max_up_share": 0,
        "up_down_ratio": None,
        "day_ahead": {"low": [10, 30, 40], "median": [20, 40, 60], "high": [25, 55, 70], "budget": 0},
        "reserve_up": reserve,
        "reserve_down": reserve,
        "renewables": [plant()],
        "demands": [demand()],
    }
    return merged(usual, changes)


def problem(**changes):
    return Problem.parse(problem_data(**changes), "test")


def close(actual, expected, tolerance=1e-6):
    np.testing.assert_allclose(actual, expected, atol=tolerance, rtol=0)


@dataclass
class Asked:
    path: str
    query: dict
    headers: dict
    body: bytes


class Service(ThreadingHTTPServer):
    """An HTTP server on loopback. `answer` takes a request and returns a status, a body, and perhaps headers."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.asked = []
        self.answer = lambda asked: (200, b"")
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that has timed out and gone is part of the test."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.asked.append(asked := Asked(parts.path, dict(parse_qsl(parts.query)), dict(self.headers), body))
        status, content, *headers = self.server.answer(asked)
        self.send_response(status)
        for name, value in dict(*headers).items():
            self.send_header(name, value)
        self.end_headers()
        content = json.dumps(content).encode() if isinstance(content, dict) else content
        for piece in [content] if isinstance(content, bytes) else content:
            self.wfile.write(piece)

    do_POST = do_GET

    def log_message(self, *_):
        pass


def alarm(settings, now="2025-06-17T11:45+02:00", market=Market.DAY_AHEAD):
    """What the watch would say."""
    return verdict(settings, DAY, market, datetime.fromisoformat(now)).overdue


def have_the_same_money(these, those):
    return all(abs(getattr(these, key) - eur) < 1e-5 for key, eur in those if key != "by_market_eur")
