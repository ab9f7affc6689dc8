"""The promise of test_fallbacks.py, at the gates after the first: a valid bid, and a named cause if it fell back."""

import sys
from datetime import timedelta
from pathlib import Path

import pytest

from rvpp.account.position import Position
from rvpp.desk.award_alerts import award_differences
from rvpp.desk.gates import verdict
from rvpp.errors import NoValidBid
from rvpp.market.auctions import Market
from rvpp.pipeline import child, worker
from rvpp.store.outbox import Outbox
from tests.pipeline.trading import (
    ENERGY_ONLY,
    FIRST,
    ONE,
    THREE,
    TWO,
    offered,
    omie,
    omie_file,
    outage,
    part,
    trader,
    with_reserve,
)
from tests.support import DAY, battery, bid_of, close, steps_mw, with_notices

pytestmark = pytest.mark.usefixtures("no_child")
OUTAGE = "available,wind,2025-06-18,2025-06-18,0"


@pytest.fixture
def valid_bid(bid_at):
    """As the DAG makes it, and with nothing left for the watch to say."""

    def bid(settings, market, **options):
        run = bid_at(settings, market, strict=False, **options)
        assert run.record.checks and all(check.passed for check in run.record.checks)
        assert Outbox(settings.address("outbox"), DAY, market).latest().fallback == run.record.fallback
        assert verdict(settings, DAY, market, run.record.gate - timedelta(seconds=1)).alarm is None
        return run

    return bid


def wind_alone(folder, **changes):
    settings = trader(folder, demands=[], **changes)
    return settings.replace(renewables=settings.renewables[:1])


def held_mw(run):
    return part(run, "trades", Position).energy_mw("WIND01")


def solve_with(monkeypatch, solver):
    monkeypatch.setattr("rvpp.pipeline.run.run_in_child", solver)


@pytest.mark.parametrize(
    ("fault", "where", "minutes_in", "cause", "remedy"),
    [("crash", "cplex", 2, "crashed", "by highs instead"), ("hang", "all", 29 + 7 / 60, "hung", "without a solver")],
)
def test_an_outage_is_bought_back_though_the_solver_fails(
    tmp_path, monkeypatch, valid_bid, fault, where, minutes_in, cause, remedy
):
    """The hang comes 53 s before the gate, which leaves time for one short try."""
    settings = trader(tmp_path)
    valid_bid(settings, FIRST)
    outage(settings)
    solve_with(monkeypatch, worker.run_in_child)
    monkeypatch.setattr(child, "COMMAND", [sys.executable, str(Path(__file__).with_name("faulty.py")), fault, where])
    run = valid_bid(settings, ONE, minutes_in=minutes_in)
    assert cause in run.record.fallback and remedy in run.record.fallback and held_mw(run).min() > 0
    close(steps_mw(bid_of(run), "WIND01", "buy"), held_mw(run))


def test_every_later_gate_of_a_mixed_portfolio_is_met_without_a_solver(tmp_path, monkeypatch, valid_bid):
    settings = trader(tmp_path, prices={}, batteries=[battery()], reserve={"energy_bids": True})
    valid_bid(settings, FIRST)
    valid_bid(settings, Market.RESERVE)
    outage(settings)
    solve_with(monkeypatch, lambda job: worker.Attempt(failure="It broke."))
    runs = {market: valid_bid(settings, market) for market in (Market.BALANCING, TWO, THREE)}
    assert [(run.record.fallback or "")[:9] for run in runs.values()] == ["", "It broke.", "It broke."]
    assert held_mw(runs[TWO]).min() > 0 == held_mw(runs[THREE]).max()


def test_balancing_energy_covers_the_award_without_a_solver(tmp_path, monkeypatch, valid_bid):
    settings = with_reserve(tmp_path, intraday={"auctions": []})
    valid_bid(settings, FIRST)
    solve_with(monkeypatch, lambda job: worker.Attempt(failure="It broke."))
    run = valid_bid(settings, Market.BALANCING)
    assert (run.record.fallback, run.outcome.solver) == (None, "none")
    close([offered(run, "up"), offered(run, "down")], [[3] * 24, [2] * 24])


def test_without_a_solver_an_intraday_bid_buys_back_nothing_that_is_still_expected(tmp_path, monkeypatch, valid_bid):
    settings = with_reserve(tmp_path)
    valid_bid(settings, FIRST)
    solve_with(monkeypatch, lambda job: worker.Attempt(failure="It broke."))
    run = valid_bid(settings, TWO)
    assert "without a solver" in run.record.fallback
    # All that it gives up is the room for the 3 MW of up reserve.
    close(steps_mw(bid_of(run), "WIND01", "buy"), 3, 0.11)


PRICES = "MARGINALPIBC;\r\n" + "".join(f"2025;06;18;{t};50.00;50.00;\r\n" for t in range(1, 97)) + "*\r\n"


@pytest.mark.parametrize(
    "content",
    [None, "", PRICES[:15], PRICES[: PRICES.index("2025;06;18;25;")], "<html>Not found</html>"],
    ids=["missing", "empty", "cut after the title", "cut after 24 quarters", "an error page"],
)
def test_intraday_prices_that_cannot_be_read_buy_nothing_back_twice(tmp_path, valid_bid, content):
    """A file with a title alone looks much like that of a cancelled auction, and 24 quarters like a day of hours."""
    settings = wind_alone(tmp_path, prices=ENERGY_ONLY | {"intraday_1": omie("marginalpibc")})
    valid_bid(settings, FIRST)
    outage(settings)
    valid_bid(settings, ONE)
    omie_file(tmp_path, "marginalpibc_2025061701.1", ["2025;06;17;96;50.00;50.00;"])
    if content is not None:
        (tmp_path / "omie/marginalpibc_2025061801.1").write_text(content)
    run = valid_bid(settings, TWO)
    assert bid_of(run).energy == () and "intraday 1 prices are not known" in run.record.assumptions[-1]
    assert any("marginalpibc_2025061801.1" in warning for warning in run.record.warnings) == (content is not None)


TOTALS = "PIBCA;\n" + "".join(f"2025;06;18;{t};1;WIND01;0;0;10;\n" for t in range(1, 97)) + "*\n"


@pytest.mark.parametrize(
    "content",
    [
        TOTALS[:-40],
        TOTALS.replace(";0;0;", ";n/a;0;"),
        TOTALS.replace(";0;0;", ";9999;0;"),
        "PK\x03\x04",
        "PIBCA;\n*\n",
    ],
    ids=["cut short", "no numbers", "more than the plant", "half an archive", "no rows"],
)
def test_an_intraday_award_that_cannot_be_read_gives_way_to_our_own_clearing(tmp_path, valid_bid, content):
    settings = wind_alone(tmp_path, awards={"intraday_1": omie("pibca")})
    sold_mw = steps_mw(bid_of(valid_bid(settings, FIRST)), "WIND01")
    (tmp_path / "omie").mkdir()
    (tmp_path / "omie/pibca_2025061801.1").write_text(content)
    run = valid_bid(settings, TWO)
    assert "The intraday 1 award has no whole day for WIND01" in run.record.fallback and bid_of(run).energy == ()
    close(held_mw(run), sold_mw)


@pytest.mark.parametrize("fault", ["cut short", "garbled"])
def test_a_reserve_award_that_cannot_be_read_gives_way_to_our_own_clearing(tmp_path, valid_bid, fault):
    settings, file = with_reserve(tmp_path, intraday={"auctions": []}), tmp_path / "reserve.csv"
    valid_bid(settings, FIRST)
    bid = bid_of(valid_bid(settings, Market.RESERVE))
    file.write_bytes(file.read_bytes()[:300] if fault == "cut short" else b"\0\x9f" * 50)
    run = valid_bid(settings, Market.BALANCING)
    assert "The reserve award has no whole day for up, down" in run.record.fallback
    assert offered(run, "down").sum() == sum(step.mw for step in bid.reserve if step.direction == "down") > 0


def test_a_morning_bid_that_is_lost_with_no_award_to_stand_in_is_told(tmp_path, valid_bid):
    settings = wind_alone(tmp_path)
    morning = valid_bid(settings, FIRST)
    (morning.store.folder(morning.reference) / "bid.json").write_text("{")
    with pytest.raises(NoValidBid):
        valid_bid(settings, ONE)
    assert "The morning's bid cannot be read" in verdict(settings, DAY, ONE, settings.schedule.alert_at(DAY, ONE)).alarm
    (said,) = award_differences(settings, DAY, settings.schedule.alert_at(DAY, ONE))
    assert said.startswith("The awards cannot be compared") and "bid.json" in said


@pytest.mark.parametrize("fault", ["missing", "a folder", "garbled", "no header"])
def test_a_notice_file_that_cannot_be_read_is_named_and_does_not_end_an_outage(tmp_path, valid_bid, fault):
    settings, file = wind_alone(tmp_path, notices=with_notices(tmp_path, OUTAGE)), tmp_path / "notices.csv"
    morning = valid_bid(settings, FIRST)
    file.unlink()
    if fault == "a folder":
        file.mkdir()
    elif fault != "missing":
        file.write_bytes(b"\0\x9f" * 50 if fault == "garbled" else OUTAGE.encode())
    assert verdict(settings, DAY, FIRST, morning.record.started_at).status == "published"
    run = valid_bid(settings, ONE)
    assert "notices.csv" in run.record.fallback and bid_of(run).energy == ()


def test_a_notice_file_that_was_never_read_costs_no_bid(tmp_path, valid_bid):
    run = valid_bid(wind_alone(tmp_path, notices={"path": "notices.csv"}), FIRST)
    assert "notices.csv does not exist" in run.record.fallback and bid_of(run).offerers == {"WIND01"}


def test_a_damaged_notice_in_the_store_is_named_and_the_others_are_obeyed(tmp_path, set_clock, valid_bid):
    settings = trader(tmp_path)
    valid_bid(settings, FIRST)
    lost, _ = outage(settings, "pv"), outage(settings)
    (file,) = Path(settings.address("store")).glob(f"notices/*{lost.id}.json")
    file.write_bytes(file.read_bytes()[:50])
    run = valid_bid(settings, ONE)
    assert file.name in run.record.fallback and bid_of(run).offerers == {"WIND01"}
