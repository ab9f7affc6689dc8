"""OMIE's own files of prices, as it publishes them."""

from datetime import date, datetime

import pytest

from rvpp.account.results import results_of
from rvpp.desk.gather import gather
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind, Market
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.recognise import parse_file
from tests.support import portfolio

AUCTIONS = (Market.INTRADAY_1, Market.INTRADAY_2, Market.INTRADAY_3)


@pytest.fixture
def samples(shared):
    return shared / "samples/omie"


def results_on(folder, samples, day):
    """With every auction reading the one folder, as a desk would set it up."""
    source = {"source": "file", "path": str(samples / "marginalpibc_*")}
    settings = portfolio(folder, intraday={"auctions": [1, 2, 3]}, prices=dict.fromkeys(AUCTIONS, source))
    return results_of(gather(settings, day, datetime.fromisoformat("2027-01-01T00:00+01:00")), AUCTIONS)


def spanish_prices(file):
    return [float(line.split(";")[5]) for line in file.read_text().splitlines()[1:-1]]


@pytest.mark.parametrize(
    ("day", "number", "first_period", "first", "last"),
    [
        (date(2026, 2, 1), 1, 1, 0, 0.01),
        (date(2026, 2, 1), 2, 1, 3.78, 6.1),
        (date(2026, 2, 1), 3, 49, 1.7, 0),
        (date(2026, 3, 29), 3, 45, -11, 0),
        (date(2026, 10, 25), 3, 53, -0.81, 217.49),
    ],
)
def test_each_auction_gets_spains_prices_from_its_own_file(tmp_path, samples, day, number, first_period, first, last):
    market, results = AUCTIONS[number - 1], results_on(tmp_path, samples, day)
    prices = results.prices[market][first_period - 1 :].tolist()
    assert prices == spanish_prices(samples / f"marginalpibc_{day:%Y%m%d}0{number}.1")
    assert (prices[0], prices[-1], market in results.assumed, results.cancelled) == (first, last, False, ())


def test_a_file_without_prices_is_a_cancelled_auction_and_one_that_is_absent_is_not(tmp_path, samples):
    results = results_on(tmp_path, samples, date(2026, 8, 18))
    assert results.cancelled == (Market.INTRADAY_2,)
    assert set(results.assumed) & set(AUCTIONS) == {Market.INTRADAY_1, Market.INTRADAY_3}


@pytest.mark.parametrize("name", ["marginalpibc_2026020101.1", "pdbc-example.txt", "pibca-example.txt"])
def test_a_file_that_was_cut_short_anywhere_is_refused(samples, name):
    whole = (samples / name).read_bytes()
    for length in range(whole.index(b"\n"), whole.index(b"*"), 7):
        with pytest.raises(BadInput, match="cut short"):
            parse_file(whole[:length], name, TableSettings(), Kind.INTRADAY_PRICE if "marg" in name else Kind.PROGRAMME)


def test_a_day_of_day_ahead_prices_that_was_cut_short_is_left_out(samples):
    def count(raw):
        return len(parse_file(raw, "marginalpdbc.1", TableSettings(), Kind.ENERGY_PRICE).frame)

    before, whole = ((samples / f"marginalpdbc_{day}.1").read_bytes() for day in ("20250930", "20251001"))
    assert count(whole[: whole.index(b"*")]) == 96
    for cut in (whole[: whole.rindex(b";") - 4], whole[: whole.index(b"2025;10;01;25;")]):
        assert count(before + cut) == 96
        with pytest.raises(BadInput, match="cut short"):
            count(cut)
