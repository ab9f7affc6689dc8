"""Rights for single DAGs under the FAB auth manager, which keeps them in Airflow's database."""

import re
import subprocess
import sys

import pytest
import requests
from playwright.sync_api import expect

from rvpp.market.auctions import Market
from scripts.demo_days import bid
from scripts.local_airflow import LocalAirflow
from tests.support import ROOT, portfolio
from tests.system import browser
from tests.system.browser import NOW, TOMORROW, addresses, bearer, get, post

pytestmark = pytest.mark.system
_USERS = """
import json, os
from airflow.providers.fab.auth_manager.cli_commands.utils import get_application_builder

seeing = [("can_read", name) for name in ("Website", "DAG Runs", "Task Instances", "Plugins", "HITL Detail")]
reading = [*seeing, ("can_read", "DAG:rvpp_south_morning")]
editing = [*reading, ("can_edit", "DAG:rvpp_south_morning")]
rights = {"reader": reading, "editor": editing, "approver": [*editing, ("can_edit", "HITL Detail")]}
with get_application_builder() as builder, open(os.environ["AIRFLOW_HOME"] + "/passwords.json") as passwords:
    security = builder.sm
    security.sync_roles()
    for name, password in json.load(passwords).items():
        role = security.add_role(name) if name in rights else security.find_role("Admin")
        for action, resource in rights.get(name, ()):
            security.add_permission_to_role(role, security.create_permission(action, resource))
        assert security.add_user(name, name, name, f"{name}@example.org", role, password)
"""


class FabAirflow(LocalAirflow):
    def prepare(self):
        super().prepare()
        subprocess.run([sys.executable, "-P", "-c", _USERS], env=self.env, check=True, capture_output=True)


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    settings = {"AIRFLOW__CORE__AUTH_MANAGER": "tests.system.fab.Fab", "PYTHONPATH": str(ROOT), "PAGES_NOW": NOW}
    settings["AIRFLOW__FAB__AUTH_RATE_LIMITED"] = "false"
    with FabAirflow(tmp_path_factory.mktemp("fab"), users=("admin", "reader", "editor", "approver"), **settings) as fab:
        for name in ("south", "north"):
            own = portfolio(fab.portfolios, file=f"{name}.toml", name=name, approval={"when": "always"})
            held = bid(own, TOMORROW, Market.DAY_AHEAD)
            held.store.save_record(held.record.replace(dag_run_id="manual__held"))
        fab.start(scheduler=False)
        fab.wait_for_dags("rvpp_south_morning", "rvpp_north_morning")
        yield fab


def test_a_role_reads_and_changes_only_its_own_dags_portfolio(airflow):
    assert {get(airflow, address, "reader").status_code for address in addresses(airflow, "south")} == {200}
    assert {get(airflow, address, "approver").status_code for address in addresses(airflow, "north")} == {403}
    assert re.findall(r"<h2>(\w+)", get(airflow, "", "reader").text) == ["south"]
    assert [row["portfolio"] for row in get(airflow, "api/fleet", "reader").json()["portfolios"]] == ["south"]

    notice = {"kind": "limit", "unit": "pv", "from": "2025-11-20T08:00", "to": "2025-11-20T09:00", "value": "5"}
    statuses = [
        post(airflow, "notice", notice | {"portfolio": name}, bearer(airflow, user)).status_code
        for user, name in (("reader", "south"), ("editor", "north"), ("editor", "south"))
    ]
    assert statuses == [403, 403, 200]
    again = {"portfolio": "south", "day": str(TOMORROW), "market": "day_ahead"}
    assert post(airflow, "bid", again, bearer(airflow, "editor")).status_code == 403


def test_only_the_right_to_answer_requests_decides_and_an_ended_sign_in_comes_back(airflow):
    airflow.api("PATCH", "dags/rvpp_south_morning", {"is_paused": False})
    airflow.api("POST", "dags/rvpp_south_morning/dagRuns", {"dag_run_id": "manual__held", "logical_date": None})
    browser.ask_for_approval(airflow)
    decision = addresses(airflow, "south")[3]
    assert "data-answers-at" not in get(airflow, decision, "editor").text
    answers_at = airflow.url + re.search(r'data-answers-at="(.+?)"', get(airflow, decision, "approver").text)[1]
    answer = {"chosen_options": ["Approve"], "params_input": {}}
    assert requests.patch(answers_at, json=answer, headers=bearer(airflow, "editor"), timeout=60).status_code == 403

    with browser.logged_in(airflow, "approver") as page:
        page.goto(f"{airflow.url}/rvpp/{decision}")
        page.get_by_role("button", name="Approve").click()
        expect(page.locator("#answered")).to_contain_text("Approved", timeout=30_000)
        browser.assert_typing_outlives_a_sign_in(page, airflow, "approver", is_framed=True)
