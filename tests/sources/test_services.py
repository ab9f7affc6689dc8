"""The services, played by a server on loopback."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from rvpp.desk.inputs import read_inputs
from rvpp.market.auctions import Market
from rvpp.market.calendar import MADRID, ONE_DAY
from rvpp.sources import client
from tests.support import DAY, MORNING, bid_run, close, portfolio

TOKEN = "s3cr3t-t0ken"


@pytest.fixture(autouse=True)
def _token_and_no_back_off(monkeypatch):
    monkeypatch.setenv("ESIOS_TOKEN", TOKEN)
    monkeypatch.setattr(client, "_BACKOFF_S", 0)


def ree_values(first, last, **extra):
    return [
        {"value": 40 + at.hour, "datetime": at.tz_convert(MADRID).isoformat(), **extra}
        for at in pd.date_range(first, last, freq="h")
    ]


def esios(asked):
    span = asked.query["start_date"], asked.query["end_date"]
    portugal = [value | {"value": 999} for value in ree_values(*span, geo_id=1)] if asked.path.endswith("/600") else []
    return 200, {"indicator": {"values": portugal + ree_values(*span, geo_id=int(asked.query.get("geo_ids[]", 8741)))}}


def omie(asked):
    day = datetime.strptime(asked.query["filename"][13:21] + "Z", "%Y%m%d%z")
    return 200, (
        "MARGINALPDBC;\r\n" + "".join(f"{day:%Y;%m;%d};{hour};999;{hour}.5;\r\n" for hour in range(1, 25)) + "*"
    ).encode()


def redata(asked):
    first, last = (pd.Timestamp(asked.query[key], tz=MADRID) for key in ("start_date", "end_date"))
    entries = {"1001": [], "600": ree_values(first, last)}
    return 200, {"included": [{"id": key, "attributes": {"values": values}} for key, values in entries.items()]}


def prices_from(folder, service, *kinds, **settings):
    sources = [{"source": kind, "base_url": service.url, "retries": 1, **settings} for kind in kinds]
    return portfolio(folder, prices={"day_ahead": sources})


def yesterday(settings, day=DAY):
    history, states = read_inputs(settings, day, Market.DAY_AHEAD)
    return history.on_day("day_ahead", day - ONE_DAY), states[0]


@pytest.mark.parametrize(
    ("kind", "answer", "noon"), [("esios", esios, 50), ("redata", redata, 52), ("omie", omie, 13.5)]
)
def test_spains_price_is_fetched_once_and_then_only_what_is_new(tmp_path, service, kind, answer, noon):
    service.answer, settings = answer, prices_from(tmp_path, service, kind)
    assert yesterday(settings)[0][12] == noon
    assert "time_trunc" not in service.asked[0].query or kind == "redata"
    service.asked.clear()
    assert yesterday(settings)[1].complete
    assert service.asked == []
    yesterday(settings, DAY + ONE_DAY)
    assert len(service.asked) == 1


def test_the_token_is_sent_and_kept_out_of_logs_records_and_errors(tmp_path, service, caplog, no_child):
    caplog.set_level(logging.DEBUG)
    service.answer = lambda asked: (503, b"") if "forecast" in asked.path else esios(asked)
    weather = {
        "source": "open-meteo",
        "history_url": service.url,
        "base_url": service.url,
        "connection": "esios",
        "technology": "wind",
        "latitude": 40,
        "longitude": -3,
    }
    run = bid_run(
        portfolio(
            tmp_path, prices={"day_ahead": {"source": "esios", "base_url": service.url}}, wind={"forecast": weather}
        )
    )
    assert (service.asked[0].headers["x-api-key"], service.asked[-1].query["apikey"]) == (TOKEN, TOKEN)
    assert "keeps answering 503" in " ".join(run.record.warnings)
    assert "apikey=***" in caplog.text and TOKEN not in caplog.text
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and TOKEN.encode() in file.read_bytes()]


@pytest.mark.parametrize(
    ("reply", "message", "requests"),
    [
        ((403, b"<html>Request unsuccessful</html>"), "firewall blocks this machine", 1),
        ((403, {"Status": 403, "message": "Forbidden"}), "refused the token", 1),
        ((500, b""), "keeps answering 500", 2),
        ((429, b"", {"Retry-After": "3600"}), "asks for a pause of 3600 s", 1),
        ((200, b"", {"Content-Length": "99999999999"}), "sends over 64 MB", 2),
        ((200, b"<html>Maintenance</html>"), "form that is not known", 2),
        ((302, b"", {"Location": "/elsewhere"}), "answered 302", 2),
    ],
)
def test_a_refusal_is_named_costs_few_requests_and_the_next_source_serves(tmp_path, service, reply, message, requests):
    service.answer = lambda asked: reply if "indicators" in asked.path else omie(asked)
    first = {"source": "esios", "base_url": service.url, "retries": 1}
    settings = portfolio(
        tmp_path, prices={"day_ahead": [first, {"source": "omie", "base_url": service.url}], "reserve_up": first}
    )
    price, state = yesterday(settings)
    assert (price[0], state.sources) == (1.5, ("omie",))
    assert message in state.failures[0]
    assert sum("file-download" not in asked.path for asked in service.asked) == requests


def test_without_a_token_prices_still_come(tmp_path, service, monkeypatch):
    monkeypatch.delenv("ESIOS_TOKEN")
    service.answer = redata
    _, state = yesterday(prices_from(tmp_path, service, "esios", "redata"))
    assert (state.complete, state.failures) == (
        True,
        ("no token: add the Airflow connection 'esios' or set ESIOS_TOKEN.",),
    )


def test_retry_after_is_obeyed(tmp_path, service, monkeypatch):
    pauses = []
    monkeypatch.setattr("urllib3.util.retry.time.sleep", pauses.append)
    service.answer = lambda asked: esios(asked) if len(service.asked) > 1 else (429, b"", {"Retry-After": "7"})
    assert yesterday(prices_from(tmp_path, service, "esios"))[1].complete
    assert pauses == [7]


@pytest.mark.parametrize(
    ("timeout_s", "pause_s", "message"), [(0.1, 5, "no answer in 0.1 s"), (1, 0.01, "the reply took over 3 s")]
)
def test_a_slow_or_trickling_service_is_given_up(tmp_path, service, timeout_s, pause_s, message):
    service.answer = lambda asked: (200, (time.sleep(pause_s) or b" " for _ in range(2000)))
    assert message in yesterday(prices_from(tmp_path, service, "esios", timeout_s=timeout_s))[1].failures[0]


@pytest.mark.parametrize(("kind", "answer", "status"), [("esios", esios, 504), ("redata", redata, 400)])
def test_a_long_range_goes_in_pieces(tmp_path, service, kind, answer, status):
    def only_short(asked):
        too_long = pd.Timestamp(asked.query["end_date"]) - pd.Timestamp(asked.query["start_date"]) > pd.Timedelta(
            days=4
        )
        return (status, b"{}") if too_long else answer(asked)

    service.answer = only_short
    history, states = read_inputs(prices_from(tmp_path, service, kind), DAY, Market.DAY_AHEAD)
    assert not np.isnan(history.by_slot("day_ahead", 1)[:-1]).any()
    assert states[0].failures == ()


def test_redatas_400_for_an_unpublished_day_is_no_failure_and_is_asked_again(tmp_path, service, set_clock):
    set_clock("2025-06-17T13:00+02:00")
    service.answer = lambda asked: (400, b"{}") if asked.query["end_date"] >= str(DAY) else redata(asked)
    settings = prices_from(tmp_path, service, "redata")
    state = read_inputs(settings, DAY, Market.RESERVE)[1][0]
    assert (state.failures, state.complete, state.known_until.isoformat()) == ((), False, "2025-06-17T22:00:00+00:00")
    service.answer = redata
    assert read_inputs(settings, DAY, Market.RESERVE)[1][0].complete


def test_634_was_the_price_of_both_directions(tmp_path, service):
    service.answer, source = esios, {"source": "esios", "base_url": service.url}
    read_inputs(
        portfolio(tmp_path, prices={"reserve_up": source}, price_drivers={"wind": source}),
        date(2024, 11, 25),
        Market.DAY_AHEAD,
    )
    asked = [
        (one.path.rpartition("/")[2], one.query["start_date"][:10], one.query["end_date"][:10]) for one in service.asked
    ]
    assert asked == [
        ("634", "2024-11-08", "2024-11-19"),
        ("2130", "2024-11-19", "2024-11-24"),
        ("1777", "2024-11-08", "2024-11-25"),
    ]


def test_any_indicator_with_a_scale(tmp_path, service):
    service.answer = esios
    settings = portfolio(
        tmp_path, wind={"forecast": {"source": "esios", "base_url": service.url, "indicator": 1777, "scale": 0.5}}
    )
    assert read_inputs(settings, DAY, Market.DAY_AHEAD)[0].on_day("forecast:wind", DAY)[2] == 20


def test_an_omie_day_that_exists_only_as_a_later_version(tmp_path, service):
    service.answer = lambda asked: {"1": (404, b""), "2": (200, b"")}.get(asked.query["filename"][-1]) or omie(asked)
    assert yesterday(prices_from(tmp_path, service, "omie"))[0][0] == 1.5


def test_a_vendors_forecast_is_kept_with_the_time_it_became_known(tmp_path, service, set_clock):
    def vendor(mw):
        return lambda asked: (
            200,
            ("date,hour,p50,p10\n" + "".join(f"{asked.path[1:]},{h},{mw},{mw - 3}\n" for h in range(1, 25))).encode(),
        )

    source = {"source": "http", "url": service.url + "/{day}", "column": "p50", "low_column": "p10"}
    settings = portfolio(tmp_path, wind={"forecast": source})
    for now, market, offered, seen in (
        (MORNING, Market.DAY_AHEAD, 10, 10),
        ("2025-06-17T14:40+02:00", Market.RESERVE, 20, 20),
        ("2025-08-01T09:00+02:00", Market.DAY_AHEAD, 30, 10),
    ):
        set_clock(now)
        service.answer = vendor(offered)
        history, _ = read_inputs(settings, DAY, market)
        assert (set(history.on_day("forecast:wind", DAY)), set(history.on_day("low:wind", DAY))) == ({seen}, {seen - 3})
    assert len(service.asked) == 17 + 1


def test_concurrent_runs_and_a_damaged_answer_spoil_nothing(tmp_path, service):
    service.answer, settings = omie, prices_from(tmp_path, service, "omie")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: yesterday(settings)[0], range(4)))
    for kept in (tmp_path / "store").rglob("2025-06-17_*.json"):
        kept.write_text("{")
    service.asked.clear()
    close([*results, yesterday(settings)[0]], [np.arange(1.5, 25)] * 5)
    assert len(service.asked) == 1


def weather(folder, service, technology, **keys):
    source = {
        "source": "open-meteo",
        "base_url": service.url + "/live",
        "history_url": service.url,
        "latitude": 37.5,
        "longitude": -6,
    }
    return portfolio(folder, wind={"forecast": source | {"technology": technology, "losses": 0, **keys}})


def test_weather_at_one_offset_across_a_clock_change_and_in_km_h(tmp_path, service, set_clock):
    def answer(asked):
        suffix = "" if asked.path.startswith("/live") else "_previous_day2"
        hours = pd.date_range(
            asked.query["start_date"], pd.Timestamp(asked.query["end_date"]) + pd.Timedelta(hours=27), freq="h"
        )
        km_h = [36.0 * (at.hour in (14, 15)) for at in hours]
        columns = {
            "temperature_2m": [20] * len(hours),
            "shortwave_radiation": [0] * len(hours),
            "wind_speed_100m": km_h,
        }
        hourly = {"time": [f"{at:%Y-%m-%dT%H:%M}" for at in hours]} | {
            name + suffix: values for name, values in columns.items()
        }
        return 200, {"utc_offset_seconds": 7200, "hourly_units": {"wind_speed_100m" + suffix: "km/h"}, "hourly": hourly}

    set_clock("2025-10-25T10:40+02:00")
    service.answer, day = answer, date(2025, 10, 26)
    history, _ = read_inputs(weather(tmp_path, service, "wind", power_curve=[[0, 0], [20, 1]]), day, Market.DAY_AHEAD)
    by_hour = history.by_slot("forecast:wind", 1)
    assert (by_hour[-2].argmax(), by_hour[-1].argmax(), by_hour[-1].max()) == (14, 13, pytest.approx(25))
    assert [asked.path for asked in service.asked] == ["/live/v1/forecast", "/v1/forecast"]


def test_real_weather_gives_pv_that_follows_the_sun(tmp_path, service, shared):
    service.answer = lambda asked: (200, next((shared / "samples/open-meteo").iterdir()).read_bytes())
    history, _ = read_inputs(weather(tmp_path, service, "pv"), date(2025, 10, 26), Market.DAY_AHEAD)
    clear_day = history.by_slot("forecast:wind", 1)[-2]
    assert clear_day[2:8].max() == clear_day[20:].max() == 0
    assert np.nanargmax(clear_day) in (13, 14) and 35 < np.nanmax(clear_day) <= 50


@pytest.mark.parametrize(
    ("kind", "sample", "day", "period", "price", "note"),
    [
        ("esios", "esios/PRICES_ESIOS_1739_2021_10_31.json", "2021-10-31", 3, 68.01, None),
        ("esios", "esios/indicator-spot-30-09-2025.json", "2025-09-30", 1, 88.25, None),
        ("esios", "esios/indicator-spot-01-10-2025.json", "2025-10-01", 92, 105.68, "45 minutes from 2025-10-01 23:15"),
        ("redata", "redata/prices-2025-10-01.json", "2025-10-01", 95, 101.52, None),
    ],
)
def test_real_replies(tmp_path, service, shared, kind, sample, day, period, price, note):
    reply = (shared / "samples" / sample).read_bytes()
    service.answer = lambda asked: (200, reply)
    values, state = yesterday(prices_from(tmp_path, service, kind), date.fromisoformat(day) + ONE_DAY)
    assert values[period] == price and not np.isnan(values).any()
    assert [note in text for text in state.notes] == [True] * bool(note)


def test_one_bad_day_hides_no_other(tmp_path, service):
    service.answer = lambda asked: (200, b"<html>") if "20250616" in asked.query["filename"] else omie(asked)
    history, states = read_inputs(prices_from(tmp_path, service, "omie"), DAY, Market.DAY_AHEAD)
    assert np.isnan(history.by_slot("day_ahead", 1)[:-1, 0]).sum() == 1 and len(states[0].failures) == 1


def test_a_forecast_that_was_not_out_yet_is_asked_for_again_after_the_gate(tmp_path, service, set_clock):
    settings = portfolio(tmp_path, price_drivers={"wind": {"source": "esios", "base_url": service.url}})
    for now, answer in ((MORNING, lambda asked: (200, {"indicator": {"values": []}})), ("2025-06-19T09:00Z", esios)):
        set_clock(now)
        service.answer = answer
        assert read_inputs(settings, DAY, Market.DAY_AHEAD)[1][3].complete == (answer is esios)


def test_a_vendors_day_first_fetched_after_its_gate_is_flagged(tmp_path, service):
    service.answer = lambda asked: (200, f"time,mw\n{DAY}T12:00Z,5".encode())
    _, states = read_inputs(
        portfolio(tmp_path, wind={"forecast": {"source": "http", "url": service.url}}), DAY, Market.DAY_AHEAD
    )
    assert "first fetched after its gate" in states[3].notes[0]


def test_a_badly_pasted_token_is_named_and_not_shown(tmp_path, service, monkeypatch):
    monkeypatch.setenv("ESIOS_TOKEN", f"{TOKEN}\u200b")
    (failure,) = yesterday(prices_from(tmp_path, service, "esios"))[1].failures
    assert "Paste it again" in failure and TOKEN not in failure


def from_esios(folder, service, **keys):
    source = {"source": "esios", "base_url": service.url, "retries": 0, **keys}
    prices = dict.fromkeys(("day_ahead", "reserve_up", "reserve_down"), source)
    return portfolio(folder, prices=prices, forecasting={"history_days": 100})


def days_asked(asked):
    return (pd.Timestamp(asked.query["end_date"]) - pd.Timestamp(asked.query["start_date"])) / ONE_DAY


@pytest.mark.parametrize("status", [500, 502, 403])
def test_one_bad_old_month_costs_only_itself(tmp_path, service, status):
    def bad_april(asked):
        touches = asked.query["start_date"] < "2025-04-30" and asked.query["end_date"] > "2025-04-11"
        return (status, b"") if touches and asked.path.endswith("/600") else esios(asked)

    service.answer = bad_april
    history, states = read_inputs(from_esios(tmp_path, service), DAY, Market.DAY_AHEAD)
    assert [asked.path[12:] for asked in service.asked[:3]] == ["600", "2130", "634"]
    assert max(map(days_asked, service.asked)) < 21
    assert all(state.complete for state in states) and "Some history is missing" in states[0].failures[0]
    assert not np.isnan(history.by_slot("reserve_up", 1)[:-1, 12]).any()
    assert not np.isnan(history.by_slot("day_ahead", 1)[[0, -2], 12]).any()


def test_a_range_that_times_out_is_halved(tmp_path, service):
    service.answer = lambda asked: time.sleep(3) if days_asked(asked) > 9 else esios(asked)
    history, states = read_inputs(prices_from(tmp_path, service, "esios", timeout_s=1), DAY, Market.DAY_AHEAD)
    assert states[0].failures == () and not np.isnan(history.by_slot("day_ahead", 1)[:-1]).any()


def test_one_indicator_that_fails_altogether_stops_no_other(tmp_path, service):
    service.answer = lambda asked: (502, b"") if asked.path.endswith("/2130") else esios(asked)
    _, states = read_inputs(from_esios(tmp_path, service), DAY, Market.DAY_AHEAD)
    assert [state.complete for state in states[:3]] == [True, False, True]


def test_a_plan_without_past_runs_still_gives_every_plant_its_forecast(tmp_path, service, set_clock):
    def answer(asked):
        if not asked.path.startswith("/live"):
            return 403, {"error": True, "reason": f"The key {TOKEN} needs the Professional plan"}
        hours = [f"{at:%FT%R}" for at in pd.date_range(DAY - ONE_DAY, periods=72, freq="h")]
        hourly = dict.fromkeys(("temperature_2m", "shortwave_radiation", "wind_speed_100m"), [9] * 72) | {"time": hours}
        return 200, {"utc_offset_seconds": 0, "hourly_units": {"wind_speed_100m": "m/s"}, "hourly": hourly}

    set_clock(MORNING)
    service.answer, settings = answer, weather(tmp_path, service, "wind", connection="esios")
    wind, pv = settings.renewables
    _, states = read_inputs(
        settings.replace(renewables=[wind, pv.replace(forecast=wind.forecast)]), DAY, Market.DAY_AHEAD
    )
    assert [state.complete for state in states[3:5]] == [True, True]
    assert 'It says: "The key *** needs the Professional plan"' in states[4].failures[0]


@pytest.mark.parametrize(("detail", "fails"), [("No hay datos para los filtros seleccionados.", False), ("", True)])
def test_redatas_502_for_no_data_is_no_outage(tmp_path, service, set_clock, detail, fails):
    set_clock("2025-06-17T13:00+02:00")
    refusal = 502, {"errors": [{"status": "502", "detail": detail}]}
    service.answer = lambda asked: refusal if asked.query["end_date"] >= str(DAY) else redata(asked)
    state = read_inputs(prices_from(tmp_path, service, "redata"), DAY, Market.RESERVE)[1][0]
    assert (bool(state.failures), state.known_until.isoformat()) == (fails, "2025-06-17T22:00:00+00:00")


@pytest.mark.parametrize(("kind", "answer", "spains"), [("esios", esios, 50), ("omie", omie, 13.5)])
def test_two_zones_in_one_store_each_get_their_own_price(tmp_path, service, kind, answer, spains):
    def of_both_zones(asked):
        return answer(replace(asked, query=asked.query | {"geo_ids[]": 3}))

    service.answer = of_both_zones
    source = {"source": kind, "base_url": service.url}
    prices = {"day_ahead": source, "reserve_up": None, "reserve_down": None}
    for zone, noon in (("ES", spains), ("PT", 999), ("ES", spains)):
        assert yesterday(portfolio(tmp_path, prices=prices, market={"zone": zone}))[0][12] == noon
