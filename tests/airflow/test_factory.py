"""The real DAGs, run by `dag.test()` in a process and an Airflow home of their own."""

import json
import subprocess
import sys
from email import message_from_bytes
from email.policy import default
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller

from rvpp.airflow.naming import split_dag_id
from rvpp.market.calendar import DeliveryDay
from scripts.local_airflow import LocalAirflow
from scripts.processes import free_port
from tests.support import AFTERNOON, DAY, MORNING, ROOT, SHARED, SIMULATED, Service, rows, with_notices, write_portfolio

STALE = {"source": "file", "path": "{{ 7 * 7 }}<b>.csv"}


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(message_from_bytes(envelope.content, policy=default))
        return "250 OK"


def write_trader(folder):
    """Its wind farm's upload fails in the morning, it is awarded down reserve, and it pauses at noon of the day."""
    starts = [start.isoformat() for start in DeliveryDay(DAY).starts]
    (folder / "awards.csv").write_text("\n".join(["time,WIND01,down", *(f"{start},0,2" for start in starts)]))
    awards = {"source": "file", "path": "awards.csv"}
    wind = {"name": "wind", "bidding_unit": "WIND01", "max_mw": 90, "cost_eur_mwh": -100, "forecast": SIMULATED}
    return write_portfolio(
        folder,
        file="e.toml",
        name="trader",
        renewables=[wind],
        demands=[],
        prices={"reserve_up": None},
        bidding={"model": "deterministic"},
        intraday={"auctions": [1, 2, 3]},
        reserve={"energy_bids": True},
        continuous={"enabled": True},
        awards={"day_ahead": awards, "reserve": awards},
        notices=with_notices(folder, "pause,,2025-06-18 12:00,2025-06-18,,2025-06-18 08:00"),
    )


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """Every run in one process, since Airflow takes a while to start."""
    home, mailbox = tmp_path_factory.mktemp("airflow"), Mailbox()
    smtp = Controller(mailbox, hostname="127.0.0.1", port=free_port())
    with Service() as webhook, Service() as esios:
        esios.answer = lambda asked: (403, {"Status": 403})
        mail = {
            "conn_type": "smtp",
            "host": "127.0.0.1",
            "port": smtp.port,
            "extra": {"disable_tls": True, "disable_ssl": True, "from_email": "rvpp@localhost"},
        }
        airflow = LocalAirflow(
            home,
            AIRFLOW_CONN_RVPP_WEBHOOK=json.dumps({"conn_type": "rvpp", "password": f"{webhook.url}/hook-s3cr3t"}),
            AIRFLOW_CONN_ESIOS=json.dumps({"conn_type": "rvpp", "password": "token-s3cr3t"}),
            AIRFLOW_CONN_SMTP_DEFAULT=json.dumps(mail),
            AIRFLOW__RVPP__LIVE_QUEUE="live",
            RVPP_STORE=str(home / "store"),
            RVPP_OUTBOX=str(home / "outbox"),
        )
        folder = airflow.portfolios
        write_portfolio(folder, file="a.toml", name="sound")
        prices = {
            "day_ahead": [{"source": "esios", "base_url": esios.url}, {"source": "simulated"}],
            "reserve_up": None,
            "reserve_down": None,
        }
        write_portfolio(
            folder,
            file="b.toml",
            name="stale",
            wind={"forecast": STALE},
            prices=prices,
            alerts={"email": ["desk@localhost"]},
        )
        write_portfolio(folder, file="c.toml", name="stuck", load={"min_energy_mwh": 5000})
        earlier = [write_portfolio(home, file="before.toml", name="shrunk"), write_trader(folder)]
        write_portfolio(folder, file="d.toml", name="shrunk", demands=[])
        write_portfolio(folder, file="f.toml", name="blind", continuous={"enabled": True})
        write_portfolio(folder, file="g.toml", name="early", schedule={"morning": {"start": "07:00"}})
        (folder / "torn.toml").write_text("nmae = 1")
        runs = [
            ("sound_morning", MORNING, DAY),
            ("sound_watch", "2025-06-17T11:40+02:00", None),
            ("sound_afternoon", AFTERNOON, DAY),
            ("sound_settle", "2025-06-19T08:00+02:00", None),
            ("stale_morning", MORNING, None),
            ("stuck_morning", MORNING, DAY),
            ("stuck_watch", "2025-06-17T11:40+02:00", None),
            ("torn_broken", MORNING, None),
            ("shrunk_morning", MORNING, DAY),
            ("trader_intraday_1", "2025-06-17T14:32+02:00", None),
            ("trader_balancing", "2025-06-17T18:00+02:00", None),
            ("trader_intraday_2", "2025-06-17T21:10+02:00", None),
            ("trader_intraday_3", "2025-06-18T09:10+02:00", None),
            ("trader_watch", "2025-06-18T09:55+02:00", None),
            ("trader_continuous", "2025-06-18T09:56+02:00", None),
            ("blind_continuous", "2025-06-18T11:01+02:00", None),
            ("blind_continuous", "2025-06-18T11:16+02:00", None),
        ]
        pokes = [("stale_morning", MORNING), ("stale_morning", "2025-06-17T11:15+02:00"), ("sound_morning", MORNING)]
        pokes += [("trader_intraday_1", "2025-06-17T14:30+02:00"), ("trader_intraday_1", "2025-06-18T14:31+02:00")]
        ticks = [("trader_balancing", "2025-06-17T21:25+02:00"), ("trader_balancing", "2025-06-18T00:14+02:00")]
        ticks += [("trader_balancing", "2025-06-18T18:14+02:00"), ("sound_morning", "2025-06-17T12:30+02:00")]
        ticks += [("stuck_morning", "2025-06-17T12:31+02:00")]
        switched_on = [("early_morning", f"2025-06-17T{time}+02:00") for time in ("06:50", "11:50", "12:10")]
        switched_on += [("trader_intraday_1", "2025-06-17T14:50+02:00"), ("trader_balancing", "2025-06-17T18:10+02:00")]
        script = {"earlier": earlier, "runs": runs, "pokes": pokes, "ticks": ticks, "switched_on": switched_on}
        if SHARED.is_dir():
            real = SHARED / "data/spain-2025"
            (folder / "real.toml").write_text(
                (real / "portfolio.toml").read_text().replace('path = "', f'path = "{real}/')
            )
            runs.append(("spain-2025_morning", "2026-01-01T09:00+01:00", "2025-10-26"))
        smtp.start()
        try:
            command = [
                sys.executable,
                "-m",
                "tests.airflow.driver",
                json.dumps(script, default=str),
                home / "result.json",
            ]
            done = subprocess.run(command, env=airflow.env, cwd=ROOT, capture_output=True, text=True, check=False)
        finally:
            smtp.stop()
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    alerts = [json.loads(asked.body) for asked in webhook.asked]
    return json.loads((home / "result.json").read_text()) | {
        "home": home,
        "alerts": alerts,
        "mail": mailbox,
        "log": done.stdout + done.stderr,
        "esios": esios.asked,
    }


pytestmark = pytest.mark.xdist_group("dags")


def alerts_of(ran, portfolio):
    return {alert["kind"]: alert["text"] for alert in ran["alerts"] if alert["portfolio"] == portfolio}


def test_each_portfolio_gets_its_dags_and_parsing_loads_nothing_heavy(ran):
    stages = {
        name: sorted(stage for dag in ran["tasks"] for owner, stage in [split_dag_id(dag)] if owner == name)
        for name in ("sound", "stale", "torn")
    }
    assert stages == {
        "sound": ["afternoon", "morning", "settle", "watch"],
        "stale": ["morning", "settle", "watch"],
        "torn": ["broken"],
    }
    assert ran["tasks"]["rvpp_sound_morning"] == [
        "wait_for_inputs",
        "fetch",
        "forecast",
        "solve",
        "validate",
        "approve",
        "publish",
    ]
    assert ran["heavy_imports"] == []


def test_a_sound_day_publishes_both_bids_settles_and_alerts_nobody(ran):
    assert [ran["states"][f"sound_{stage}"] for stage in ("morning", "watch", "afternoon", "settle")] == ["success"] * 4
    assert len(list(ran["home"].glob("outbox/sound/2025-06-18/*/001/manifest.json"))) == 2
    assert (
        json.loads((ran["home"] / "store/sound/settlements/2025-06-18/001.json").read_text())["money"]["reserve_eur"]
        > 0
    )
    assert alerts_of(ran, "sound") == {}


def test_a_fallback_is_published_and_told_by_webhook_and_mail(ran):
    assert (ran["home"] / "outbox/stale/2025-06-18/day_ahead/001").is_dir()
    assert "wind has no forecast" in alerts_of(ran, "stale")["fallback"]
    (mail,) = ran["mail"]
    assert (
        mail["Subject"] == "rvpp fallback: stale, day-ahead bid for 2025-06-18"
        and "cautious" in mail.get_body().get_content()
    )


def test_a_failure_a_missing_bid_and_a_broken_file_are_told(ran):
    assert [ran["states"][name] for name in ("stuck_morning", "stuck_watch", "torn_broken")] == ["failed"] * 3
    told = alerts_of(ran, "stuck")
    assert "The task 'solve' failed" in told["failure"] and all(
        "min_energy_mwh is missed" in told[kind] for kind in ("failure", "no_bid")
    )
    assert "Did you mean 'name'" in alerts_of(ran, "torn")["broken_portfolio"]


def test_a_withdrawal_is_told(ran):
    assert "Withdrawn: LOAD01" in alerts_of(ran, "shrunk")["withdrawn"]


def test_the_watch_is_tried_again_and_keeps_off_the_bids_queue(ran):
    assert (ran["queues"]["publish"][0], ran["queues"]["bid_is_out"]) == ("live", ["default", 3])


def test_a_portfolio_folder_that_is_missing_or_empty_gets_a_dag_that_tells(ran):
    assert "cannot be read" in ran["missing"]["rvpp_portfolio-folder_broken"]
    assert "holds no portfolio" in ran["empty"]["rvpp_portfolio-folder_broken"]


def test_connections_give_their_secrets_and_no_log_does(ran):
    assert ran["esios"][0].headers["x-api-key"] == "token-s3cr3t"
    assert "s3cr3t" not in ran["log"]


def test_the_sensor_waits_for_the_days_inputs_until_its_time(ran):
    assert ran["pokes"] == {
        "stale_morning 10:40": False,
        "stale_morning 11:15": True,
        "sound_morning 10:40": True,
        "trader_intraday_1 14:30": True,
        "trader_intraday_1 14:31": False,  # A day later, whose award has not come.
    }


def sent(ran, market, file):
    return rows(ran["home"] / f"outbox/trader/{DAY}/{market}/001/{file}")


def sold_mw(table):
    signs = {"sell": 1, "buy": -1}
    return [
        sum(signs[row["side"]] * float(row["mw"]) for row in table if row["period"] == str(t)) for t in range(1, 25)
    ]


def test_an_intraday_auction_sells_what_the_award_lacks_and_the_next_has_nothing_to_trade(ran):
    assert [ran["states"][f"trader_intraday_{number}"] for number in (1, 2)] == ["success"] * 2
    morning, first = sold_mw(sent(ran, "day_ahead", "day_ahead.csv")), sold_mw(sent(ran, "intraday_1", "intraday.csv"))
    assert first == pytest.approx(morning) and min(first) > 0
    assert sent(ran, "intraday_2", "intraday.csv") == []


def test_an_award_that_differs_is_told_once_and_nothing_else_is(ran):
    """Three runs and the watch come across it. The reserve award has no bid to differ from."""
    (alert,) = [alert for alert in ran["alerts"] if alert["portfolio"] == "trader" and alert["market"] != "balancing"]
    assert (alert["kind"], alert["day"]) == ("award", str(DAY))
    assert "The day-ahead award of WIND01 is 0.0 MWh, and our steps clear to" in alert["text"]


def test_balancing_energy_covers_the_award_and_is_made_again_only_after_a_change(ran):
    steps = [
        (row["direction"], int(row["period"]), float(row["mw"])) for row in sent(ran, "balancing", "balancing.csv")
    ]
    assert ran["states"]["trader_balancing"] == "success" and steps == [("down", t, 2) for t in range(1, 25)]
    assert {time: said for time, said in ran["ticks"].items() if not time.startswith("12")} == {
        "21:25": "Nothing has changed since the bid that stands.",
        "00:14": str(DAY),
        "18:14": str(DAY),
    }


def test_a_tick_after_the_gate_fails_unless_the_bid_is_out(ran):
    assert ran["ticks"]["12:30"] == "The gate has closed, and no bid is missing."
    assert "closed at" in ran["ticks"]["12:31"]


def test_a_new_dag_that_is_switched_on_late_bids_while_its_gate_is_open(ran):
    assert ran["first_ticks"] == {
        "early_morning 06:50": "06-17 07:00",
        "early_morning 11:50": "06-17 07:00",
        "early_morning 12:10": "06-18 07:00",
        "trader_intraday_1 14:50": "06-17 14:30",
        "trader_balancing 18:10": "06-17 18:00",
    }


def test_the_watch_tells_of_todays_balancing_bid_that_a_pause_has_outdated(ran):
    (alert,) = [alert for alert in ran["alerts"] if alert["market"] == "balancing"]
    assert (alert["day"], ran["states"]["trader_watch"]) == (str(DAY), "failed") and "is outdated" in alert["text"]


def test_a_round_is_one_task_and_tells_once_why_it_has_no_orders(ran):
    assert ran["task_states"]["trader_continuous"] == ran["task_states"]["blind_continuous"] == {"orders": "success"}
    assert json.loads((ran["home"] / "outbox/blind/continuous/manifest.json").read_text())["orders"] == 0
    (alert,) = [alert for alert in ran["alerts"] if alert["portfolio"] == "blind"]
    assert alert["kind"] == "no_orders" and "the day-ahead bid or award is not known" in alert["text"]


def test_a_paused_auction_is_skipped_and_not_missed(ran):
    tasks = ran["task_states"]["trader_intraday_3"]
    assert {task for task, state in tasks.items() if state != "skipped"} == {"wait_for_inputs"}
    assert ran["states"]["trader_intraday_3"] == "success"
    assert not [alert for alert in ran["alerts"] if alert["market"] == "intraday_3"]
    assert not (ran["home"] / f"outbox/trader/{DAY}/intraday_3").exists()


def test_the_dag_gives_the_commands_files_and_keeps_a_past_day_out_of_the_outbox(ran, rvpp, shared):
    result = rvpp(
        "bid", shared / "data/spain-2025/portfolio.toml", "--day", "2025-10-26", "--out", "out", "--json"
    ).json
    (from_dag,) = ran["home"].glob("store/spain-2025/runs/2025-10-26/*/files")
    tables = [Path(file) for file in result["files"] if file.endswith(".csv")]
    assert len(tables) == 3 and all(file.read_bytes() == (from_dag / file.name).read_bytes() for file in tables)
    assert not (ran["home"] / "outbox/spain-2025").exists()
