"""OMIE's own files of awards, as it publishes them."""

import numpy as np
import pytest

from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.recognise import parse_file


@pytest.fixture
def samples(shared):
    return shared / "samples/omie"


def awarded(file, unit, auction=None):
    table = parse_file(file.read_bytes(), file.name, TableSettings(column=unit, auction=auction), Kind.PROGRAMME)
    return table.frame["programme" if auction else "value"]


@pytest.mark.parametrize(
    ("name", "unit", "auction", "start", "mw"),
    [
        ("pdbc-example.txt", "EGLEVD1", None, "2025-09-04 00:00", 5),
        ("pdbc-example.txt", "DETIC01", None, "2025-09-04 00:00", -150),
        ("pdbc-example.txt", "EGVD056", None, "2025-09-04 00:00", 15.3),
        ("pdbc-example.txt", "NOBODY", None, "2025-09-04 00:00", 0),
        ("pibca-example.txt", "ABENVD1", 1, "2011-02-04 20:00", 133.5),
        ("pibca-example.txt", "ABENVD2", 1, "2011-02-04 20:00", 0),
    ],
)
def test_an_award_is_read_by_unit_and_is_nothing_where_it_has_no_row(samples, name, unit, auction, start, mw):
    series = awarded(samples / name, unit, auction)
    clock = series.index.tz_convert(MADRID)
    in_the_hour = clock.strftime("%Y-%m-%d %H:00") == start
    assert (len(series), in_the_hour.sum()) == (96, 4)
    np.testing.assert_allclose(series, mw * in_the_hour)


def test_another_auctions_total_is_no_award_of_nothing(samples):
    assert awarded(samples / "pibca-example.txt", "ABENVD1", auction=2).empty
