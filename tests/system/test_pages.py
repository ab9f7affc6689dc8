"""The pages inside a real Airflow, in Chromium."""

import re

import pytest
import requests
from playwright.sync_api import expect

from rvpp.store.runs import Store
from scripts.processes import wait_for
from tests.system.browser import AUTUMN, HOSTILE, TOMORROW, ask_for_approval, logged_in, pages_airflow, stock

pytestmark = pytest.mark.system
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    with pages_airflow(tmp_path_factory.mktemp("airflow")) as running:
        stock(running.portfolios)
        running.start(scheduler=False)
        running.wait_for_dags("rvpp_demo_morning", "rvpp_west_morning")
        wait_for("every DAG", lambda: running.api("GET", "dags?dag_id_pattern=_afternoon")["total_entries"] == 4)
        running.api("PATCH", "dags?dag_id_pattern=rvpp&update_mask=is_paused", {"is_paused": False})
        yield running


@pytest.fixture(scope="module")
def browser_page(airflow):
    with logged_in(airflow) as page:
        page.faults = []
        page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.on(
            "request",
            lambda request: (
                request.url.startswith((airflow.url, "data:", "blob:", "file:")) or page.faults.append(request.url)
            ),
        )
        yield page


@pytest.fixture
def page(airflow, browser_page):
    browser_page.set_viewport_size({"width": 1280, "height": 900})
    browser_page.goto(airflow.url)
    browser_page.faults.clear()
    browser_page.get_by_role("link", name="Desk").click()
    yield browser_page
    assert browser_page.faults == []


def card(page, name):
    return page.frame_locator("iframe").locator(
        "section.card", has=page.frame_locator("iframe").get_by_role("heading", name=name)
    )


def test_the_desk_puts_trouble_first_and_keeps_names_text(page):
    frame = page.frame_locator("iframe")
    expect(frame.locator(".verdict")).to_contain_text("3 things need a look")
    expect(frame.locator("section h2")).to_have_text(
        [re.compile(f"^{name} ") for name in ("torn", "west", "south", "demo", "new")]
    )
    expect(card(page, "south")).to_contain_text(f"{HOSTILE} has no forecast")
    expect(card(page, "demo")).to_contain_text("30 min left")
    expect(frame.locator("img")).to_have_count(0)


def test_the_desk_knows_a_paused_dag(airflow):
    assert "is paused" not in get(airflow, "", "admin").text
    airflow.api("PATCH", "dags/rvpp_new_afternoon", {"is_paused": True})
    try:
        assert "is paused" in get(airflow, "", "admin").text
    finally:
        airflow.api("PATCH", "dags/rvpp_new_afternoon", {"is_paused": False})


def test_the_desk_refreshes_itself(page, airflow):
    expect(card(page, "new")).to_contain_text("waiting")
    (torn := airflow.portfolios / f"store/new/records/{TOMORROW}/day_ahead-torn.json").parent.mkdir(parents=True)
    torn.write_text("{")
    try:
        expect(card(page, "new")).to_contain_text("Damaged")
    finally:
        torn.unlink()


def test_a_day_shows_its_charts_and_revisions_and_downloads_what_was_published(page, airflow):
    card(page, "demo").get_by_role("link", name="Open the bid").click()
    frame = page.frame_locator("iframe")
    expect(frame.locator(".js-plotly-plot")).to_have_count(8)
    expect(frame.locator("main")).to_contain_text("periods changed")
    with page.expect_download() as download:
        frame.get_by_role("link", name="day_ahead_WIND01.xml").click()
    assert (
        download.value.path().read_bytes()
        == (airflow.portfolios / f"outbox/demo/{TOMORROW}/day_ahead/002/day_ahead_WIND01.xml").read_bytes()
    )


def test_history_leads_to_a_settled_clock_change_day_in_both_themes_and_on_a_phone(page):
    card(page, "demo").get_by_role("link", name="History").click()
    frame = page.frame_locator("iframe")
    expect(frame.locator(".js-plotly-plot")).to_have_count(6)
    expect(frame.locator(".month a.backfilled")).to_have_count(3)
    frame.locator(f"a[href$='{AUTUMN}']").click()
    expect(frame.locator(".js-plotly-plot")).to_have_count(10)
    hours = frame.locator(".js-plotly-plot").first.evaluate("chart => chart.data[0].x")
    assert (len(set(hours)), hours[8], hours[12]) == (100, "02:00 CEST", "02:00 CET")
    for scheme, classes in (("dark", "dark"), ("light", "")):
        page.emulate_media(color_scheme=scheme)
        expect(frame.locator("html")).to_have_class(classes)
    page.set_viewport_size({"width": 390, "height": 800})
    page.frames[1].wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_a_damaged_record_and_a_hostile_name_break_no_page(page):
    card(page, "west").get_by_role("link", name="History").click()
    frame = page.frame_locator("iframe")
    frame.locator(".month a.damaged").click()
    expect(frame.locator("main")).to_contain_text("is not valid JSON")
    frame.get_by_role("link", name="Desk").click()
    card(page, "south").get_by_role("link", name="Open the bid").click()
    expect(frame.locator(".legendtext").first).to_have_text(HOSTILE)


def test_a_dag_run_has_a_tab_and_the_desk_leads_to_its_decision(page, airflow):
    body = {"dag_run_id": "manual__held", "logical_date": None, "conf": {"day": str(TOMORROW)}}
    airflow.api("POST", "dags/rvpp_west_morning/dagRuns", body)
    ask_for_approval(airflow)
    card(page, "west").get_by_role("link", name="Decide").click()
    expect(page.get_by_role("button", name="Reject", exact=True)).to_be_enabled()
    expect(page).to_have_url(f"{airflow.url}/dags/rvpp_west_morning/runs/manual__held/tasks/approve/required_actions")
    expect(page.locator("iframe")).to_have_count(0)
    page.goto(f"{airflow.url}/dags/rvpp_west_morning/runs/manual__held")
    page.get_by_role("link", name="Bid", exact=True).click()
    expect(page.frame_locator("iframe").locator("main")).to_contain_text("Guard rail")


def addresses(airflow, name):
    run = Store(str(airflow.portfolios / "store" / name)).records(TOMORROW, TOMORROW)[0][0].run
    day = f"portfolios/{name}/{TOMORROW}"
    return [f"portfolios/{name}", day, f"{day}/{run}/day_ahead.csv"]


def get(airflow, address, user=None):
    headers = {"Authorization": f"Bearer {airflow.token(user)}"} if user else {}
    return requests.get(f"{airflow.url}/rvpp/{address}", headers=headers, timeout=60)


def test_a_stranger_is_refused_everywhere(airflow):
    every = ["", "assets/rvpp.js", "assets/plotly.min.js", "runs/rvpp_demo_morning/x", *addresses(airflow, "demo")]
    assert {get(airflow, address).status_code for address in every} == {401}
    assert {get(airflow, address).status_code for address in ("docs", "openapi.json")} == {404}


def test_a_user_sees_only_the_portfolio_whose_dag_they_may_read(airflow):
    assert {get(airflow, address, "neighbour").status_code for address in addresses(airflow, "south")} == {200}
    refused = [*addresses(airflow, "demo"), "runs/rvpp_demo_morning/x", "portfolios/absent"]
    assert {get(airflow, address, "neighbour").status_code for address in refused} == {403}
    assert re.findall(r"<h2>(\w+)", get(airflow, "", "neighbour").text) == ["south"]


def test_no_address_reaches_another_file(airflow):
    folder = addresses(airflow, "demo")[2].rpartition("/")[0]
    escapes = [
        f"{folder}/..%2Fportfolio.json",
        f"{folder}/%2E%2E",
        f"portfolios/demo/{TOMORROW}/%2E%2E/x",
        "assets/..%2Fpages.py",
    ]
    assert {get(airflow, address, "admin").status_code for address in escapes} == {404}


def test_a_report_file_stands_alone(page, rvpp, airflow, tmp_path):
    assert rvpp("bid", airflow.portfolios / "new.toml", "--day", AUTUMN, "--out", "out").status == 0
    page.goto((tmp_path / "out/report.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(8)
