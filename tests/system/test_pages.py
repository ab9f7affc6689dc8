"""The pages inside a real Airflow, in Chromium."""

import re
from urllib.parse import urlencode

import openpyxl
import pytest
import requests
from playwright.sync_api import expect

from rvpp.store.kept_notices import KeptNotices
from tests.support import rows
from tests.system import browser
from tests.system.browser import AUTUMN, HOSTILE, TOMORROW, addresses, bearer, card, follow, get, post, preview_notice

pytestmark = pytest.mark.system
expect.set_options(timeout=30_000)
OUTAGE = {"unit": "wind", "from": f"{TOMORROW}T08:00", "to": f"{TOMORROW}T14:00", "value": "10"}
TRADE = {
    "unit": "WIND01",
    "side": "buy",
    "from": "2025-10-27T18:00",
    "to": "2025-10-27T19:00",
    "mw": "2",
    "price": "90",
}
PHONE = {"width": 390, "height": 800}
ACTIONS = {
    "notice": {"portfolio": "demo", "kind": "available", **OUTAGE},
    "cancel": {"portfolio": "demo", "id": "absent"},
    "bid": {"portfolio": "demo", "day": str(TOMORROW), "market": "day_ahead"},
    "switch": {"portfolio": "demo"},
    "trade": {"portfolio": "demo", **TRADE},
    "cancel_trade": {"portfolio": "demo", "id": "absent"},
    "close": {"portfolio": "demo", "month": "2025-09"},
    "receipt": {"portfolio": "demo", "day": str(AUTUMN), "market": "day_ahead", "revision": "1", "status": "accepted"},
}


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    with browser.pages_airflow(tmp_path_factory.mktemp("airflow")) as running:
        browser.stock(running.portfolios)
        running.start(scheduler=False)
        running.wait_for_dags("rvpp_demo_morning", "rvpp_west_morning")
        names, stages = ("demo", "new", "south", "west"), ("afternoon", "settle", "watch")
        running.wait_for_dags(*(f"rvpp_{name}_{stage}" for name in names for stage in stages))
        running.api("PATCH", "dags?dag_id_pattern=rvpp&update_mask=is_paused", {"is_paused": False})
        yield running


@pytest.fixture(scope="module")
def browser_page(airflow):
    with browser.logged_in(airflow) as page:
        yield page


@pytest.fixture
def page(airflow, browser_page):
    browser_page.set_viewport_size({"width": 1280, "height": 900})
    browser_page.goto(airflow.url)
    browser_page.faults.clear()
    browser_page.get_by_role("link", name="Desk").click()
    yield browser_page
    assert browser_page.faults == []


def test_the_desk_puts_trouble_first_and_keeps_names_text(page):
    frame = page.frame_locator("iframe")
    expect(frame.locator(".verdict")).to_contain_text("3 things need a look")
    expect(frame.locator("section h2")).to_have_text(
        [re.compile(f"^{name} ") for name in ("torn", "west", "south", "demo", "new")]
    )
    expect(card(page, "south")).to_contain_text(f"{HOSTILE} has no forecast")
    expect(card(page, "demo")).to_contain_text("30 min left")
    expect(frame.locator("img")).to_have_count(0)


def test_a_paused_dag_raises_the_alarm_and_is_switched_on_and_bid_from_the_desk(page, airflow):
    frame = page.frame_locator("iframe")
    airflow.api("PATCH", "dags/rvpp_new_morning", {"is_paused": True})
    assert "is paused" in get(airflow, "api/portfolios/new/gates", "reader").json()["gates"][2]["alarm"]
    page.reload()
    follow(card(page, "new").get_by_role("button", name="Switch on"))
    expect(frame.locator(".alert.good")).to_contain_text("Switched on")
    assert not airflow.api("GET", "dags/rvpp_new_morning")["is_paused"]
    follow(frame.get_by_role("link", name="Desk"))
    follow(card(page, "new").get_by_role("button", name="Bid now"))
    expect(frame.locator(".alert.good")).to_contain_text("is on its way")
    double_tap = post(airflow, "bid", ACTIONS["bid"] | {"portfolio": "new"}, bearer(airflow, "admin"))
    assert double_tap.status_code == 200 and airflow.api("GET", "dags/rvpp_new_morning/dagRuns")["total_entries"] == 1


def test_the_desk_refreshes_itself(page, airflow):
    expect(card(page, "new")).to_contain_text("waiting")
    card(page, "demo").get_by_role("link", name="History").focus()
    (torn := airflow.portfolios / f"store/new/records/{TOMORROW}/day_ahead-torn.json").parent.mkdir(parents=True)
    torn.write_text("{")
    try:
        expect(card(page, "new")).to_contain_text("Damaged")
        expect(card(page, "demo").get_by_role("link", name="History")).to_be_focused()
    finally:
        torn.unlink()


def test_a_day_shows_its_charts_and_revisions_and_downloads_what_was_published(page, airflow):
    follow(card(page, "demo").get_by_role("link", name="Open the bid"))
    frame = page.frame_locator("iframe")
    expect(frame.locator(".js-plotly-plot")).to_have_count(10)
    expect(frame.locator("main")).to_contain_text("periods changed")
    curve = frame.locator("figure", has_text="The curve of a period")
    dearest = curve.locator("figcaption").inner_text()
    curve.locator("select").select_option("03:00")
    expect(curve.locator("figcaption")).not_to_have_text(dearest)
    with page.expect_download() as download:
        frame.get_by_role("link", name="day_ahead_WIND01.xml").click()
    assert (
        download.value.path().read_bytes()
        == (airflow.portfolios / f"outbox/demo/{TOMORROW}/day_ahead/002/day_ahead_WIND01.xml").read_bytes()
    )


def test_history_leads_to_a_settled_clock_change_day_in_both_themes_and_on_a_phone(page):
    follow(card(page, "demo").get_by_role("link", name="History"))
    frame = page.frame_locator("iframe")
    expect(frame.locator(".js-plotly-plot")).to_have_count(7)
    expect(frame.locator(".month a.backfilled")).to_have_count(3)
    follow(frame.locator(f"#days a[href$='{AUTUMN}']"))
    expect(frame.locator(".js-plotly-plot")).to_have_count(14)
    hours = frame.locator(".js-plotly-plot").first.evaluate("chart => chart.data[0].x")
    assert (len(set(hours)), hours[8], hours[12]) == (100, "02:00 CEST", "02:00 CET")
    for scheme, classes in (("dark", "dark"), ("light", "")):
        page.emulate_media(color_scheme=scheme)
        expect(frame.locator("html")).to_have_class(classes)
    page.set_viewport_size({"width": 390, "height": 800})
    page.frames[1].wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    assert frame.locator(".ways").evaluate("table => table.offsetWidth <= table.parentElement.clientWidth")


def test_a_damaged_record_and_a_hostile_name_break_no_page(page):
    follow(card(page, "west").get_by_role("link", name="History"))
    frame = page.frame_locator("iframe")
    follow(frame.locator(".month a.damaged"))
    expect(frame.locator("main")).to_contain_text("is not valid JSON")
    follow(frame.get_by_role("link", name="Desk"))
    follow(card(page, "south").get_by_role("link", name="Open the bid"))
    expect(frame.locator(".legendtext", has_text="onerror").first).to_have_text(HOSTILE)


def test_a_dag_run_has_a_tab_and_the_desk_leads_to_its_decision(page, airflow):
    body = {"dag_run_id": "manual__held", "logical_date": None, "conf": {"day": str(TOMORROW)}}
    airflow.api("POST", "dags/rvpp_west_morning/dagRuns", body)
    browser.ask_for_approval(airflow)
    frame = page.frame_locator("iframe")
    page.set_viewport_size(PHONE)
    follow(card(page, "west").get_by_role("link", name="Open the bid"))
    follow(frame.get_by_role("link", name="Decide"))
    expect(frame.locator("#decision")).to_contain_text("Profit, P10")
    address = page.frames[1].url.partition("/rvpp/")[2]
    assert "You lack Airflow" in get(airflow, address, "reader").text
    box = frame.get_by_role("button", name="Approve").bounding_box()
    assert box["x"] + box["width"] <= PHONE["width"] and box["y"] + box["height"] <= PHONE["height"]
    frame.get_by_role("button", name="Reject").click()
    expect(frame.locator("#answered")).to_contain_text("Rejected")
    answer = airflow.api("GET", "dags/rvpp_west_morning/dagRuns/manual__held/taskInstances/approve/-1/hitlDetails")
    assert (answer["chosen_options"], answer["responded_by_user"]["name"]) == (["Reject"], "admin")
    follow(frame.get_by_role("link", name="Desk"))
    follow(card(page, "west").get_by_role("link", name="Decide"))
    frame.get_by_role("button", name="Approve").click()
    expect(frame.locator("#answered")).to_contain_text("answered already")
    assert "409" in page.faults.pop()
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto(f"{airflow.url}/dags/rvpp_west_morning/runs/manual__held")
    page.get_by_role("link", name="Bid", exact=True).click()
    expect(page.frame_locator("iframe").locator("main")).to_contain_text("Guard rail")


def test_a_stranger_is_refused_everywhere(airflow):
    every = [
        "",
        "assets/rvpp.js",
        "assets/plotly.min.js",
        "fleet",
        "api/fleet",
        "runs/rvpp_demo_morning/x",
        *addresses(airflow, "demo"),
    ]
    assert {get(airflow, address).status_code for address in every} == {401}
    assert {get(airflow, address).status_code for address in ("docs", "openapi.json")} == {404}


def test_a_user_sees_only_the_portfolio_whose_dag_they_may_read(airflow):
    assert {get(airflow, address, "neighbour").status_code for address in addresses(airflow, "south")} == {200}
    refused = [*addresses(airflow, "demo"), "runs/rvpp_demo_morning/x", "portfolios/absent"]
    assert {get(airflow, address, "neighbour").status_code for address in refused} == {403}
    assert re.findall(r"<h2>(\w+)", get(airflow, "", "neighbour").text) == ["south"]
    assert [one["portfolio"] for one in get(airflow, "api/fleet", "neighbour").json()["portfolios"]] == ["south"]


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


def kept_notices(airflow):
    return KeptNotices(str(airflow.portfolios / "store/demo")).read()[0]


def demo_runs(airflow):
    return airflow.api("GET", "dags/rvpp_demo_morning/dagRuns")["dag_runs"]


def test_a_notice_is_entered_bid_again_and_cancelled_and_its_note_stays_text(page, airflow):
    frame = page.frame_locator("iframe")
    preview_notice(page, "demo", "available", **OUTAGE | {"value": "20"}, note=HOSTILE)
    expect(frame.locator("#preview")).to_contain_text("revision 2 is out, and must be made again")
    frame.get_by_label("Value").fill(OUTAGE["value"])
    follow(frame.get_by_role("button", name="Add the notice"))
    expect(frame.locator("#preview")).to_contain_text("available 10 MW")
    assert kept_notices(airflow) == []
    follow(frame.get_by_role("button", name="Add the notice"))
    expect(frame.locator(".alert.good")).to_contain_text("available 10 MW for wind")
    follow(frame.get_by_role("button", name="Bid again"))
    expect(frame.locator(".alert.good")).to_contain_text("is on its way")
    assert [(run["conf"], run["triggering_user_name"]) for run in demo_runs(airflow)] == [
        ({"day": str(TOMORROW)}, "admin")
    ]
    page.reload()
    expect(card(page, "demo")).to_contain_text("outdated")
    expect(card(page, "demo").get_by_text(HOSTILE)).to_be_visible()
    follow(card(page, "demo").get_by_role("link", name="Open the bid"))
    expect(frame.locator(".notices").get_by_text(HOSTILE)).to_be_visible()
    expect(frame.locator(".shape-label-text").first).to_have_text("wind: 10 MW in service")
    follow(frame.get_by_role("link", name="Desk"))
    page.set_viewport_size({"width": 390, "height": 800})
    expect(card(page, "demo").get_by_text("available 10 MW", exact=False).last).to_be_visible()
    assert page.frames[1].evaluate("document.documentElement.scrollWidth <= innerWidth")
    follow(card(page, "demo").get_by_role("link", name="Cancel"))
    frame.get_by_label("Reason").fill("Repaired")
    follow(frame.get_by_role("button", name="Cancel the notice"))
    expect(frame.locator(".alert.good")).to_contain_text("Cancelled notice")
    follow(frame.get_by_role("link", name="Desk"))
    expect(frame.locator(".verdict")).to_contain_text("3 things need a look")
    assert [(one.by, one.note, one.cancelled_note) for one in kept_notices(airflow)] == [("admin", HOSTILE, "Repaired")]


def test_a_mistyped_notice_is_explained_and_need_not_be_typed_again(page, airflow):
    frame, before = page.frame_locator("iframe"), kept_notices(airflow)
    preview_notice(page, "demo", "offer", **OUTAGE | {"value": "300"}, note=f'">{HOSTILE}')
    expect(frame.locator(".alert.bad")).to_contain_text("300 MW is more than the 50 MW")
    expect(frame.get_by_label("Kind")).to_have_value("offer")
    expect(frame.get_by_label("Why")).to_have_value(f'">{HOSTILE}')
    assert kept_notices(airflow) == before
    assert "400" in page.faults.pop()


def test_the_desks_form_needs_a_slip_confirmed_and_a_cancelling_explained(page, airflow):
    frame, before = page.frame_locator("iframe"), kept_notices(airflow)
    slip = OUTAGE | {"unit": " ", "to": "2026-10-28T14:00", "value": ""}
    preview_notice(page, "demo", "pause", **slip)
    expect(frame.locator("#preview .bad")).to_contain_text(["names no unit", "lasts 365 days"])
    expect(frame.get_by_role("checkbox")).to_have_attribute("required", "")
    own = {"portfolio": "demo", "token": frame.locator("input[name=token]").first.input_value()}
    assert post(airflow, "notice", own | slip | {"kind": "pause"}, bearer(airflow, "admin")).status_code == 409
    assert "Give a reason" in post(airflow, "cancel", own | {"id": "any"}, bearer(airflow, "admin")).text
    assert kept_notices(airflow) == before


def test_a_receipt_is_taken_over_http(airflow):
    admin, receipt = bearer(airflow, "admin"), ACTIONS["receipt"]
    assert post(airflow, "receipt", receipt | {"revision": "9"}, admin).status_code == 400
    assert post(airflow, "receipt", receipt, admin).status_code == 200
    assert get(airflow, f"api/portfolios/demo/gates?day={AUTUMN}", "reader").json()["gates"][0]["receipt"] == "accepted"


def test_the_fleet_the_causes_and_an_invoice_agree_with_the_statement(page, airflow, tmp_path):
    frame, fleet = page.frame_locator("iframe"), get(airflow, "api/fleet", "reader").json()
    causes = get(airflow, f"api/portfolios/demo/{AUTUMN}/explain", "reader").json()
    assert (fleet["days"][-1]["day"], fleet["days"][-1]["net_eur"]) == (str(AUTUMN), causes["net_eur"])
    assert get(airflow, f"api/portfolios/demo/{TOMORROW}/explain", "reader").status_code == 404
    follow(frame.get_by_role("link", name="Fleet"))
    expect(frame.locator(".js-plotly-plot")).to_have_count(4)
    expect(frame.locator(".gaps").first).to_contain_text("torn cannot be read, and is left out")
    follow(frame.get_by_role("link", name="Count them"))
    expect(frame.get_by_role("link", name="Leave them out")).to_be_visible()
    follow(frame.locator("#portfolios").get_by_role("link", name="demo"))
    expect(frame.locator("h1")).to_contain_text("history")
    follow(frame.get_by_role("link", name="Leave them out"))
    expect(frame.locator("#owners")).to_contain_text(HOSTILE)
    (invoice := tmp_path / "invoice.csv").write_text(f"day,net_eur\n{AUTUMN},{causes['net_eur'] + 100:.2f}\n")
    frame.locator("input[type=file]").set_input_files(invoice)
    expect(frame.locator("#reconciled")).to_contain_text("and 1 differs")
    address = f"{airflow.url}/rvpp/api/portfolios/demo/reconcile"
    cookie = {"Cookie": "; ".join(f"{one['name']}={one['value']}" for one in page.context.cookies())}
    askers = bearer(airflow, "reader"), bearer(airflow, "neighbour"), cookie, {}
    replies = [requests.post(address, invoice.read_bytes(), headers=one, timeout=60) for one in askers]
    assert [reply.status_code for reply in replies] == [200, 403, 403, 401]
    assert replies[0].json()["differences"][0]["ours"] == causes["net_eur"]


def test_the_invoice_form_asks_in_its_own_words(page, tmp_path):
    follow(card(page, "demo").get_by_role("link", name="History"))
    frame = page.frame_locator("iframe")
    answer, file = frame.locator("#reconciled"), tmp_path / "invoice.csv"
    file.write_text("day;unit;net_eur\n10/11/2025;turbine;1.234\n")
    frame.locator("input[type=file]").set_input_files(file)
    expect(answer).to_contain_text("Choose the order of dates above")
    frame.get_by_label("Order of dates").select_option("false")
    expect(answer).to_contain_text("Choose the decimal mark above")
    frame.get_by_label("Decimal mark").select_option(",")
    expect(answer).to_contain_text("names turbine, and the statement has no such unit")
    file.write_text(f"day;unit;net_eur\n{AUTUMN};pv;1\n")
    frame.get_by_label("Owner").select_option(index=1)
    frame.locator("input[type=file]").set_input_files([])
    frame.locator("input[type=file]").set_input_files(file)
    expect(answer).to_contain_text("names pv, and the statement has no such unit")
    (large := tmp_path / "large.csv").write_bytes(b"x" * (9 << 20))
    frame.locator("input[type=file]").set_input_files(large)
    expect(answer).to_contain_text("it has 9 MB, and the limit is 8 MB")
    assert all("422" in fault or "ERR_UPLOAD_FILE_CHANGED" in fault for fault in page.faults)
    page.faults.clear()


def test_a_bill_opens_from_history_and_is_the_same_over_http(page, airflow):
    follow(card(page, "demo").get_by_role("link", name="History"))
    frame = page.frame_locator("iframe")
    follow(frame.locator("#owners").get_by_role("link", name=HOSTILE))
    (bill,) = get(airflow, "api/portfolios/demo/bill?month=2025-10", "reader").json()["bills"]
    expect(frame.locator(".total td")).to_have_text(f"{bill['due_eur']:,.2f}")
    with page.expect_download() as download:
        frame.get_by_role("link", name="Workbook").click()
    assert "<" not in download.value.suggested_filename
    admin = bearer(airflow, "admin")
    assert post(airflow, "close", {"portfolio": "demo", "month": "2025-10"}, admin).status_code == 409
    assert post(airflow, "close", {"portfolio": "demo", "month": "2025-08"}, admin).json()["bills"][0]["closed"]


def test_a_trade_is_booked_on_a_phone_and_cancelled_over_http(page, airflow):
    frame = page.frame_locator("iframe")
    page.set_viewport_size(PHONE)
    follow(card(page, "demo").get_by_role("link", name="Trades"))
    for name, value in (TRADE | {"mw": "200"}).items():
        field = frame.locator(f"#trade [name^={name}]:not([type=hidden])")
        field.select_option(value) if name in ("unit", "side") else field.fill(value)
    follow(frame.get_by_role("button", name="Book the trade"))
    expect(frame.locator(".alert.bad")).to_contain_text("more than the 50 MW")
    assert "409" in page.faults.pop() and page.frames[1].evaluate("document.documentElement.scrollWidth <= innerWidth")
    frame.get_by_role("checkbox").check()
    follow(frame.get_by_role("button", name="Book the trade"))
    expect(frame.locator(".alert.good")).to_contain_text("WIND01 buys 200 MW")
    (trade,) = get(airflow, "api/portfolios/demo/2025-10-27/trades", "reader").json()["trades"]
    cancelled = post(airflow, "cancel_trade", {"portfolio": "demo", "id": trade["id"]}, bearer(airflow, "admin"))
    assert cancelled.json()["cancelled_by"] == "admin"


def test_an_ended_notice_is_reviewed_and_voided(page, airflow):
    past = {"portfolio": "south", "kind": "limit", "from": "2025-10-20T08:00", "to": "2025-10-20T09:00", "value": "5"}
    assert post(airflow, "notice", past | {"unit": "pv", "note": "REE rang"}, bearer(airflow, "admin")).ok
    frame = page.frame_locator("iframe")
    follow(card(page, "south").get_by_role("link", name="Notices"))
    expect(frame.locator("#ended")).to_contain_text("REE rang")
    frame.get_by_text("Void…").click()
    frame.get_by_label("Why it never applied").fill("Another plant")
    follow(frame.get_by_role("button", name="Void the notice"))
    expect(frame.locator(".alert.good")).to_be_visible()
    follow(frame.get_by_role("link", name="Notices"))
    expect(frame.locator("#ended")).to_contain_text(re.compile("never applied.*Voided by admin.*Another plant", re.S))
    expect(frame.get_by_text("Void…")).to_have_count(0)


@pytest.mark.parametrize("is_framed", [True, False])
def test_an_ended_sign_in_leads_to_the_login_and_back_to_what_was_typed(page, airflow, is_framed):
    with browser.log_in(page.context.browser, airflow, "admin") as own:
        browser.assert_typing_outlives_a_sign_in(own, airflow, "admin", is_framed=is_framed)


def test_no_page_answers_a_person_with_json(airflow):
    statuses = {
        "portfolios/demo/soon": 422,
        "fleet?month=13": 422,
        "portfolios/demo/bill?month=2025-10&owner=nobody": 422,
        "portfolios/demo/statement.csv?from=2025-10-02&to=2025-10-01": 422,
        "portfolios/absent": 404,
        "portfolios/torn": 404,
        "nowhere": 404,
        "actions/notice": 405,
    }
    asked = [(address, "admin", status) for address, status in statuses.items()]
    for address, user, status in (*asked, ("portfolios/demo", "neighbour", 403), ("fleet", None, 401)):
        headers = bearer(airflow, user) | {"Accept": "text/html"}
        reply = requests.get(f"{airflow.url}/rvpp/{address}", headers=headers, timeout=60)
        assert (reply.status_code, reply.text[:15]) == (status, "<!doctype html>"), address


def test_a_user_who_may_only_read_has_no_buttons_and_changes_nothing(page, airflow):
    expect(card(page, "demo").get_by_role("button", name="Bid again")).to_be_visible()
    with browser.log_in(page.context.browser, airflow, "reader") as reader:
        reader.get_by_role("link", name="Desk").click()
        expect(card(reader, "demo")).to_contain_text("Open the bid")
        expect(reader.frame_locator("iframe").locator("form, button, .button")).to_have_count(0)
    for user in ("reader", "neighbour"):
        assert {post(airflow, *action, bearer(airflow, user)).status_code for action in ACTIONS.items()} == {403}


def test_an_action_takes_no_get_and_no_form_from_elsewhere(page, airflow):
    before = kept_notices(airflow), demo_runs(airflow)
    token = page.frame_locator("iframe").locator("input[name=token]").first.input_value()
    others = re.findall(r'name="token" value="(\w+)"', get(airflow, "", "neighbour").text)[0]
    cookie = {"Cookie": "; ".join(f"{one['name']}={one['value']}" for one in page.context.cookies())}
    for action, fields in ACTIONS.items():
        assert get(airflow, f"actions/{action}?{urlencode(fields)}", "admin").status_code == 405
        assert post(airflow, action, fields | {"token": token}, {}).status_code == 401
        for proof, site in (("", "same-origin"), (others, "same-origin"), (token, "cross-site"), (token, "same-site")):
            reply = post(airflow, action, fields | {"token": proof}, cookie | {"Sec-Fetch-Site": site})
            assert reply.status_code == 403 and "did not come from the Desk" in reply.text
    closed = ACTIONS["bid"] | {"day": str(AUTUMN), "token": token}
    assert post(airflow, "bid", closed, cookie).status_code == 409
    assert (kept_notices(airflow), demo_runs(airflow)) == before


def test_other_programs_get_json_with_airflows_token_and_rights(airflow):
    own = [f"api/portfolios/demo/{end}" for end in ("gates", f"{TOMORROW}/bid", f"{AUTUMN}/schedule")]
    assert {get(airflow, address).status_code for address in ("api/gates", *own)} == {401}
    assert {get(airflow, address, "neighbour").status_code for address in own} == {403}
    assert {gate["portfolio"] for gate in get(airflow, "api/gates", "neighbour").json()["gates"]} == {"south"}
    gates, bid, schedule = (get(airflow, address, "reader").json() for address in own)
    assert [(gate["status"], gate["revision"]) for gate in gates["gates"][2:]] == [("published", 2), ("waiting", None)]
    published = rows(airflow.portfolios / f"outbox/demo/{TOMORROW}/day_ahead/002/day_ahead.csv")
    assert [step["mw"] for step in bid["steps"]] == [float(row["mw"]) for row in published]
    assert schedule["cleared"] and len(schedule["position_mw"]["WIND01"]) == 100
    for end, status in ((f"{TOMORROW}/bid?market=reserve", 404), ("soon/bid", 422), ("9999-12-31/schedule", 422)):
        assert get(airflow, f"api/portfolios/demo/{end}", "reader").status_code == status


def test_the_statement_downloads_and_adds_up_to_the_month_on_the_page(page, tmp_path):
    follow(card(page, "demo").get_by_role("link", name="History"))
    frame = page.frame_locator("iframe")
    for kind, label in (("xlsx", "Statement, xlsx"), ("csv", "CSV")):
        with page.expect_download() as download:
            frame.get_by_role("link", name=label).click()
        assert download.value.suggested_filename == f"demo-2025-10-01-2025-10-31.{kind}"
        download.value.save_as(tmp_path / f"statement.{kind}")
    net_eur = sum(float(row["net_eur"] or 0) for row in rows(tmp_path / "statement.csv"))
    expect(frame.locator("dd").first).to_have_text(f"{net_eur:,.0f} EUR".replace("-", "−"))
    header, *_, total = openpyxl.load_workbook(tmp_path / "statement.xlsx")["By unit"].values
    assert total[header.index("net_eur")] == pytest.approx(net_eur, abs=0.005)


def test_the_server_loads_the_pages_as_it_starts_and_still_lists_the_plugin(airflow):
    (ours,) = [one for one in airflow.api("GET", "plugins")["plugins"] if one["name"] == "rvpp"]
    assert [one["name"] for one in ours["fastapi_root_middlewares"]] == ["rvpp"]
    assert "could not be loaded" not in (airflow.processes.logs / "api-server.log").read_text()
