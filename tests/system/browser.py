"""Airflow with a desk full of simulated trouble, and Chromium logged in to it."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from datetime import date, datetime

import requests
from playwright.sync_api import expect, sync_playwright

from rvpp import shipped
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, days_between
from rvpp.portfolio.loading import load_portfolio
from rvpp.store.runs import Store
from rvpp.studies.baselines import settle_with_baselines
from rvpp.studies.tune import keep_tuning, tune
from scripts.demo_days import as_of, bid
from scripts.local_airflow import LocalAirflow
from tests.support import ROOT, portfolio

NOW = "2025-10-27T11:30+01:00"
TOMORROW, AUTUMN = date(2025, 10, 28), date(2025, 10, 26)
HOSTILE = "<img src=x onerror=console.error(1)>"

_ASK = """
from airflow.models import TaskInstance
from airflow.models.hitl import HITLDetail
from airflow.utils.session import create_session

with create_session() as session:
    task = session.query(TaskInstance).filter_by(task_id="approve", run_id="manual__held").one()
    task.state, task.try_number = "awaiting_input", 1
    session.add(HITLDetail(ti_id=task.id, subject="Publish this bid?", options=["Approve", "Reject"]))
"""


def stock(folder):
    text = shipped.EXAMPLE.read_text().replace('name = "wind"', f'name = "wind"\nowner = "{HOSTILE}"')
    (folder / "demo.toml").write_text(text + "\n[forecasting]\nhistory_days = 21\n")
    demo = load_portfolio(folder / "demo.toml")
    for day in days_between(AUTUMN - 5 * ONE_DAY, TOMORROW - ONE_DAY):
        for market in demo.markets:
            bid(demo, day, market, "live" if day >= AUTUMN - 2 * ONE_DAY else "backfill")
    bid(demo, TOMORROW, Market.DAY_AHEAD)
    bid(demo.replace(budgets=demo.budgets.replace(day_ahead=2)), TOMORROW, Market.DAY_AHEAD, minutes_in=40)
    with as_of(datetime.fromisoformat(NOW)):
        settle_with_baselines(demo, AUTUMN - 5 * ONE_DAY, AUTUMN)
        keep_tuning(demo, tune(demo, AUTUMN - 5 * ONE_DAY, AUTUMN, [0, 4], "dual"))
    (folder / "wind.csv").write_text("time,mw\n2025-10-01T00:00Z,5\n")
    gone = {"source": "file", "path": "wind.csv"}
    bid(
        portfolio(folder, file="south.toml", name="south", wind={"name": HOSTILE, "forecast": gone}),
        TOMORROW,
        Market.DAY_AHEAD,
    )
    held = bid(
        portfolio(folder, file="west.toml", name="west", guards={"max_value_at_risk_eur": 500}),
        TOMORROW,
        Market.DAY_AHEAD,
    )
    held.store.save_record(held.record.replace(dag_run_id="manual__held"))
    (torn := folder / "store/west/records/2025-10-20").mkdir()
    (torn / "day_ahead-torn.json").write_text("{")
    portfolio(folder, file="new.toml", name="new")
    (folder / "torn.toml").write_text(f'"{HOSTILE}" = 1')


def pages_airflow(home):
    settings = {
        "AIRFLOW__CORE__AUTH_MANAGER": "tests.system.access.OnePortfolio",
        "PYTHONPATH": str(ROOT),
        "PAGES_NOW": NOW,
    }
    return LocalAirflow(home, users=("admin", "neighbour", "reader:viewer"), **settings)


def ask_for_approval(airflow):
    """Stands in for the scheduler, which these tests do not start."""
    subprocess.run([sys.executable, "-P", "-c", _ASK], env=airflow.env, check=True)


@contextmanager
def logged_in(airflow, user="admin"):
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        assert chromium, "Chromium is not on PATH. Install Debian's package chromium."
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", "--disable-gpu"]
        )
        yield log_in(browser, airflow, user)
        browser.close()


def log_in(browser, airflow, user):
    """The page's `faults` gather its errors, and whatever it asks of another site."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(60_000)
    page.goto(airflow.url)
    fill_in_the_login(page, airflow, user)
    page.get_by_role("link", name="Dags").first.wait_for()
    page.faults, own = [], (airflow.url, "data:", "blob:", "file:")
    page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith(own) or page.faults.append(request.url))
    return page


def fill_in_the_login(page, airflow, user):
    page.locator("input[name=username]").fill(user)
    page.locator("input[name=password]").fill(airflow.passwords[user])
    page.locator("[type=submit]").click()


def assert_typing_outlives_a_sign_in(page, airflow, user, *, is_framed, portfolio="south"):
    page.goto(f"{airflow.url}/plugin/rvpp-desk" if is_framed else f"{airflow.url}/rvpp/")
    frame = page.frame_locator("iframe") if is_framed else page
    follow(frame.locator(f"#portfolio-{portfolio}").get_by_role("link", name="Notices"))
    frame.get_by_label("Unit").select_option("pv")
    frame.get_by_label("Value").fill("12")
    frame.locator("#notice").get_by_label("Why").fill("A cable fault")
    page.context.clear_cookies()
    frame.get_by_role("button", name="Preview").click()
    fill_in_the_login(page, airflow, user)
    expect(frame.locator("#notice").get_by_label("Why")).to_have_value("A cable fault", timeout=30_000)
    expect(frame.get_by_label("Unit")).to_have_value("pv")


def card(page, name):
    frame = page.frame_locator("iframe")
    return frame.locator("section.card", has=frame.get_by_role("heading", name=name))


def preview_notice(page, portfolio, kind, unit, **typed):
    frame = page.frame_locator("iframe")
    follow(card(page, portfolio).get_by_role("link", name="Notices"))
    frame.get_by_label("Kind").select_option(kind)
    frame.get_by_label("Unit").select_option(unit)
    for name, value in typed.items():
        frame.locator(f"#notice input[name={name}]").fill(value)
    follow(frame.get_by_role("button", name="Preview"))


def get(airflow, address, user=None):
    return requests.get(f"{airflow.url}/rvpp/{address}", headers=bearer(airflow, user), timeout=60)


def post(airflow, action, fields, headers):
    return requests.post(f"{airflow.url}/rvpp/actions/{action}", data=fields, headers=headers, timeout=60)


def bearer(airflow, user):
    return {"Authorization": f"Bearer {airflow.token(user)}"} if user else {}


def addresses(airflow, name):
    run = Store(str(airflow.portfolios / "store" / name)).records(TOMORROW, TOMORROW)[0][0].run
    day = f"portfolios/{name}/{TOMORROW}"
    pages = [f"portfolios/{name}/{page}" for page in ("notices", "trades", "bill.xlsx?month=2025-10")]
    data = [f"api/portfolios/{name}/{end}" for end in ("bill?month=2025-10", f"{TOMORROW}/trades")]
    return [f"portfolios/{name}", day, f"{day}/{run}/day_ahead.csv", f"{day}/decide?run={run}", *pages, *data]


def follow(control):
    """Clicks a link or a form's button, and waits until the page that it leads to has loaded.

    Playwright does not wait for a frame. A next click could aim at a link of the old page, and land on the new one.
    """
    control.wait_for()
    frame = control.page.frames[-1]
    frame.wait_for_load_state()
    with frame.expect_navigation():
        control.click()
