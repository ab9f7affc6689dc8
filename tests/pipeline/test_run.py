import hashlib
import json
import shutil

import pandas as pd
import pytest

from rvpp.account.position import clear
from rvpp.desk.inputs import read_inputs, still_awaited
from rvpp.errors import NoValidBid
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import ONE_DAY, instant
from rvpp.pipeline.replay import replay
from rvpp.pipeline.run import Run
from rvpp.report.views.day import day_view
from rvpp.report.views.history import history_view
from rvpp.series import quarters
from rvpp.studies.baselines import settle_with_baselines
from tests.support import AFTERNOON, DAY, MORNING, bid_run, close, edit_series, file_portfolio, portfolio, publish

pytestmark = pytest.mark.usefixtures("no_child")


@pytest.fixture(autouse=True)
def _morning(set_clock):
    set_clock(MORNING)


def stored_bid(run):
    return run.store.load(run.reference, "bid", Bid)


def test_a_revision_has_a_manifest_of_hashes_and_says_what_it_is(tmp_path):
    publish(portfolio(tmp_path))
    folder = tmp_path / "outbox/test/2025-06-18/day_ahead/001"
    manifest = json.loads((folder / "manifest.json").read_text())
    on_disk = {
        file.name: hashlib.sha256(file.read_bytes()).hexdigest()
        for file in folder.iterdir()
        if file.name != "manifest.json"
    }
    assert manifest["sha256"] == on_disk and {"day_ahead.csv", "reserve.csv", "schedule.csv", "SIMULATED.txt"} < set(
        on_disk
    )
    assert (manifest["format"], manifest["simulated"], manifest["indicative"]) == (1, True, ["reserve.csv"])
    assert "SIMULATED" in (folder / "day_ahead_WIND01.xml").read_text()


def test_a_changed_bid_is_a_new_revision_and_an_older_run_cannot_replace_it(tmp_path, set_clock):
    first, slow = publish(portfolio(tmp_path)), bid_run(portfolio(tmp_path, wind={"cost_eur_mwh": 11}), "live")
    set_clock("2025-06-17T11:00+02:00")
    second = publish(portfolio(tmp_path, wind={"cost_eur_mwh": 12}))
    slow.publish()
    third = publish(portfolio(tmp_path))
    assert [run.record.revision for run in (first, second, slow, third)] == [1, 2, None, 3]
    assert slow.record.state == "superseded"
    assert '<VerMensaje v="2"/>' in (tmp_path / "outbox/test/2025-06-18/day_ahead/002/day_ahead_WIND01.xml").read_text()
    revisions = day_view(first.portfolio.address("store"), "test", DAY, second.record.started_at).revisions
    assert revisions[1].changes[0].startswith("WIND01: 24 periods changed")
    with pytest.raises(NoValidBid, match="cannot change"):
        first.solve()


def test_numbers_go_on_after_a_revision_is_moved_away(tmp_path):
    publish(portfolio(tmp_path))
    shutil.rmtree(tmp_path / "outbox")
    assert publish(portfolio(tmp_path, wind={"cost_eur_mwh": 12})).record.revision == 2


def test_a_backfill_or_an_unvalidated_run_never_touches_the_outbox(tmp_path):
    with pytest.raises(NoValidBid, match="never touches the outbox"):
        bid_run(portfolio(tmp_path)).publish()
    run = Run.start(portfolio(tmp_path), DAY, Market.DAY_AHEAD, "live")
    for step in (run.fetch, run.forecast, run.solve):
        step()
    with pytest.raises(NoValidBid, match="has not passed validation"):
        run.publish()
    assert not (tmp_path / "outbox").exists()


@pytest.mark.parametrize("approved", [True, False])
def test_a_tripped_guard_waits_for_a_decision(tmp_path, approved):
    bid_run(portfolio(tmp_path, wind={"max_mw": 500}), day=DAY - ONE_DAY)
    run = bid_run(portfolio(tmp_path, guards={"max_volume_jump": 0.5}), "live")
    with pytest.raises(NoValidBid, match=r"needs approval. The bid sells .* on recent days"):
        run.publish()
    run.decide(approved=approved, by="admin")
    if approved:
        run.publish()
    assert (run.record.state, (tmp_path / "outbox").exists()) == ("published" if approved else "rejected", approved)


@pytest.mark.parametrize(("root", "passes"), [("MensajeOfertasMD", True), ("Other", False)])
def test_a_document_that_fails_the_users_schema_is_not_published(tmp_path, root, passes):
    (tmp_path / "omie.xsd").write_text(
        f'<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://www.omel.es/Schemas">'
        f'<element name="{root}"/></schema>'
    )
    settings = portfolio(tmp_path, documents={"day_ahead_xsd": "omie.xsd"})
    if passes:
        assert publish(settings).record.checks[-1].name == "The documents pass the operator's schema"
    else:
        with pytest.raises(NoValidBid, match="No matching global declaration"):
            publish(settings)
    assert (tmp_path / "outbox").exists() == passes


@pytest.mark.parametrize(
    "changes",
    [{"renewables": []}, {"demands": []}, {"prices": {"reserve_up": None}}, {"bidding": {"block_minutes": 15}}],
)
@pytest.mark.parametrize("model", ["profit", "scenario"])
def test_any_shape_of_portfolio_bids_at_both_gates(tmp_path, changes, model):
    settings = portfolio(tmp_path, **changes | {"bidding": {"model": model} | changes.get("bidding", {})})
    for market in settings.markets:
        run = bid_run(settings, market=market)
        assert (run.record.state, run.record.fallback) == ("validated", None)


def test_the_afternoon_holds_what_cleared_and_the_mornings_profile(tmp_path, set_clock):
    settings = file_portfolio(tmp_path)
    morning = stored_bid(publish(settings))
    set_clock(AFTERNOON)
    edit_series(tmp_path, "forecast:wind", lambda values: values.where(values.index < instant(DAY), values + 8))
    afternoon = publish(settings, market=Market.RESERVE)
    bid, price = stored_bid(afternoon), read_inputs(settings, DAY, Market.RESERVE)[0].on_day("day_ahead", DAY)
    close(bid.schedule[0].power_mw, clear(morning.energy, price)["WIND01"])
    assert (bid.profiles, bid.energy, afternoon.record.fallback) == (morning.profiles, (), None)
    assert sum(s.mw for s in bid.reserve if s.direction == "up") > sum(
        s.mw for s in morning.reserve if s.direction == "up"
    )
    dearest = {step.period: step.price_eur_mw for step in bid.reserve if step.direction == "up"}
    assert dearest[24] == pytest.approx(price[23] - 10, abs=0.011)
    folder = tmp_path / "outbox/test/2025-06-18/reserve/001"
    assert sorted(file.name for file in folder.iterdir()) == [
        "manifest.json",
        "reserve.csv",
        "reserve.xml",
        "schedule.csv",
    ]


def test_the_users_programme_wins_and_without_any_there_is_no_bid(tmp_path, set_clock):
    set_clock(AFTERNOON)
    settings = portfolio(tmp_path, reserve={"programme": {"source": "file", "path": "programme.csv"}})
    assert still_awaited(settings, DAY, Market.RESERVE, lambda _: None) == ["programme:WIND01", "programme:SOLAR01"]
    with pytest.raises(NoValidBid, match="What WIND01 sold for 2025-06-18 is not known"):
        publish(settings, market=Market.RESERVE)
    pd.DataFrame({"WIND01": 0.5, "SOLAR01": 0}, quarters(DAY, DAY)).to_csv(
        tmp_path / "programme.csv", index_label="time"
    )
    assert still_awaited(settings, DAY, Market.RESERVE, lambda _: None) == []
    close(stored_bid(publish(settings, market=Market.RESERVE)).schedule[0].power_mw, [0.5] * 24)


def test_an_afternoon_without_published_prices_falls_back(tmp_path, set_clock):
    settings = file_portfolio(tmp_path)
    publish(settings)
    edit_series(tmp_path, "day_ahead", lambda values: values[values.index < instant(DAY)])
    set_clock(AFTERNOON)
    assert "are not published" in publish(settings, market=Market.RESERVE).record.fallback


def test_replay_uses_the_stored_inputs_and_shows_a_difference(tmp_path):
    run = publish(file_portfolio(tmp_path))
    edit_series(tmp_path, "forecast:wind", lambda values: values / 2)
    again = replay(str(run.store.root), DAY, Market.DAY_AHEAD, None)
    assert (again.same, again.differences) == (True, ())
    bid = stored_bid(run)
    run.store.save(run.reference, "bid", bid.replace(energy=[bid.energy[0].replace(mw=99), *bid.energy[1:]]))
    again = replay(str(run.store.root), DAY, Market.DAY_AHEAD, run.record.run)
    assert not again.same and [line[:16] for line in again.differences] == ["day_ahead.csv: -", "day_ahead.csv: +"]


def test_a_day_is_settled_when_measured_and_again_when_revised(tmp_path, set_clock):
    settings = file_portfolio(tmp_path)
    run = publish(settings)
    whole = (tmp_path / "actual-wind.csv").read_text()

    def settle():
        return settle_with_baselines(settings, DAY - ONE_DAY, DAY)[0].outcome

    set_clock("2025-06-20T08:00+02:00")
    edit_series(tmp_path, "actual:wind", lambda values: values.drop(values.index[values.index > instant(DAY)][:1]))
    assert settle() == "not settled: missing actual:wind (1 periods)"
    (tmp_path / "actual-wind.csv").write_text(whole)
    assert [settle().split(" at ")[0] for _ in range(2)] == ["settled", "unchanged"]
    (before,) = history_view(settings, run.record.started_at).settled
    edit_series(tmp_path, "actual:wind", lambda values: values / 2)
    assert settle().startswith("settled again")
    (after,) = history_view(settings, run.record.started_at).settled
    assert after.revision == 2 and after.money.net_eur < before.money.net_eur < before.yardsticks_eur["perfect"]
    assert after.money.reserve_eur == 0, "the morning's indicative reserve was never sent"
    (kept := tmp_path / f"store/test/settlements/{DAY}").joinpath("001.json").unlink()
    (tmp_path / "actual-wind.csv").write_text(whole)
    settle()
    assert sorted(file.name for file in kept.iterdir()) == ["002.json", "003.json"]


def test_a_bid_that_went_out_unrecorded_is_settled_and_one_that_stayed_in_is_not(tmp_path, set_clock):
    publish(file_portfolio(tmp_path, wind={"cost_eur_mwh": 12}))
    settings = file_portfolio(tmp_path)
    went_out, stayed_in = bid_run(settings, "live"), bid_run(settings, "live")
    unrecorded = went_out.record.replace(step="publish", state="running")
    went_out.publish()
    went_out.store.save_record(unrecorded)
    (kept := tmp_path / "store/test/runs" / went_out.reference / "files/day_ahead_WIND01.xml").unlink()
    set_clock("2025-06-20T08:00+02:00")
    stayed_in.store.save_record(stayed_in.record.replace(step="publish", state="failed"))
    settle_with_baselines(settings, DAY, DAY)
    assert [settled.run for settled in history_view(settings, unrecorded.gate).settled] == [unrecorded.run]
    records = [run.store.record(run.reference) for run in (went_out, stayed_in)]
    assert [(record.state, record.revision) for record in records] == [("published", 2), ("failed", None)]
    assert kept.read_bytes() == (tmp_path / f"outbox/test/{DAY}/day_ahead/002" / kept.name).read_bytes()


def test_later_runs_know_which_profile_was_published(tmp_path):
    settings = file_portfolio(tmp_path)
    edit_series(tmp_path, "forecast:load/usual", lambda values: values + 9)
    publish(settings)
    bid_run(settings, day=DAY - ONE_DAY)
    assert read_inputs(settings, DAY + 2 * ONE_DAY, Market.DAY_AHEAD)[0].profiles_run == {"load": {DAY: "midday"}}


def test_a_programme_is_never_filled_in_and_one_beyond_the_forecast_is_flagged(tmp_path, set_clock):
    settings = portfolio(tmp_path, reserve={"programme": {"source": "file", "path": "programme.csv"}})
    publish(settings)
    set_clock(AFTERNOON)
    programme = pd.DataFrame({"WIND01": 49.0, "SOLAR01": 0.0}, quarters(DAY, DAY))
    programme.iloc[20:24, 1] = float("nan")
    programme.to_csv(tmp_path / "programme.csv", index_label="time")
    record = publish(settings, market=Market.RESERVE).record
    assert "no whole day for SOLAR01" in record.fallback
    assert any(
        warning.startswith("wind: ") and "more was sold than is now forecast" in warning for warning in record.warnings
    )


def test_the_afternoon_goes_by_the_outbox_and_survives_a_damaged_morning(tmp_path, set_clock):
    morning = publish(portfolio(tmp_path))
    morning.store.save_record(morning.record.replace(state="failed", revision=None))
    set_clock(AFTERNOON)
    assert publish(portfolio(tmp_path), market=Market.RESERVE).record.fallback is None
    (morning.store.folder(morning.reference) / "bid.json").write_text("{")
    with pytest.raises(NoValidBid, match=r"Supply reserve\.programme"):
        publish(portfolio(tmp_path), market=Market.RESERVE)
    pd.DataFrame({"WIND01": 0.5, "SOLAR01": 0}, quarters(DAY, DAY)).to_csv(tmp_path / "sold.csv", index_label="time")
    with_programme = portfolio(tmp_path, reserve={"programme": {"source": "file", "path": "sold.csv"}})
    assert "first profile is assumed" in publish(with_programme, market=Market.RESERVE).record.fallback


def test_a_unit_that_offers_nothing_is_named(tmp_path):
    warnings = bid_run(portfolio(tmp_path, wind={"max_mw": 0.09}, pv={"cost_eur_mwh": 5000})).record.warnings
    assert [warning.split()[0] for warning in warnings if "offers nothing" in warning] == ["SOLAR01", "WIND01"]
