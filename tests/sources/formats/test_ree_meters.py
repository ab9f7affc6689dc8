"""REE's meter files, each made here from one known series."""

import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.calendar import MADRID, ONE_DAY
from rvpp.portfolio.sources import FileSource, TableSettings
from rvpp.series import quarters
from rvpp.sources.files import read_files
from rvpp.sources.formats.recognise import parse_file
from rvpp.sources.formats.ree_meters import MeterCutShort, NoSuchMeter, SeveralMeters
from rvpp.sources.request import FetchBudget, Request, SeriesSpec
from tests.support import portfolio

NORTH, SOUTH = "ES0999000000000001AB1F001", "ES0999000000000001AB1F002"
SUMMER, SPRING, AUTUMN = date(2025, 6, 18), date(2025, 3, 30), date(2025, 10, 26)
LAYOUTS = {
    "MHCIL": (60, "{code};{end:%Y;%m;%d;%H};{flag};{kwh};3;4;R;", {}),
    "MHCIL without a flag": (60, "{code};{end:%Y;%m;%d;%H};{kwh};3;4;R;", {}),
    "MCILQH": (15, "{code};{end:%Y;%m;%d;%H;%M};{flag};{kwh};0;1;2;3;4;R;", {}),
    "hours": (60, "{code};{end:%Y-%m-%d %H:%M};{flag};{kwh};0;0;", {"column": 4, "unit": "kWh"}),
    "quarters": (15, "{code};11;{end:%Y/%m/%d %T};{flag};{kwh};0;0;", {"column": 5, "unit": "kWh"}),
}


def true_mw(day, minutes=60, times=1):
    index = quarters(day, day + ONE_DAY)
    return pd.Series((np.arange(len(index)) // (minutes // 15) + 1) * 0.2 * times, index)


def rows(layout, day, code=NORTH, times=1, clock="after"):
    """At a change, `clock` says whether a row is named by the clock before or after it."""
    minutes, form, _ = LAYOUTS[layout]
    lines = []
    for start, mw in true_mw(day, minutes, times).iloc[:: minutes // 15].items():
        end = start + pd.Timedelta(minutes=minutes)
        offset = (start if clock == "before" else end).tz_convert(MADRID).utcoffset()
        flag = 1 if clock == "wrong flag" else offset.seconds // 3600 - 1
        lines.append(form.format(code=code, end=end + offset, flag=flag, kwh=round(mw * 1000 * minutes / 60)))
    return lines


def read(lines, kind=Kind.METER, **keys):
    return parse_file("\n".join(lines).encode(), "meter.0", TableSettings(**keys), kind).frame["value"]


def assert_same(values, expected):
    assert list(values.index) == list(expected.index)
    assert values.to_numpy() == pytest.approx(expected.to_numpy())


def from_a_zip(folder, members, **keys):
    with zipfile.ZipFile(folder / "meters.zip", "w") as archive:
        for name, lines in members.items():
            archive.writestr(name, "\n".join(lines))
    source = FileSource(source="file", path=str(folder / "meters.zip"), **keys)
    spec = SeriesSpec("meter:wind", Kind.METER, (source,))
    days = [SUMMER + ONE_DAY * count for count in range(4)]
    return read_files(source, Request(spec, portfolio(folder), days, days[-1], None, None, None, FetchBudget()))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("day", [SPRING, AUTUMN])
@pytest.mark.parametrize("clock", ["after", "before", "wrong flag"])
def test_every_row_lands_on_the_period_that_it_ends(layout, day, clock):
    minutes, _, keys = LAYOUTS[layout]
    assert_same(read(rows(layout, day, clock=clock), **keys), true_mw(day, minutes))


@pytest.mark.parametrize("layout", ["MHCIL", "MCILQH", "hours"])
@pytest.mark.parametrize("clock", ["after", "before"])
def test_the_summer_flag_places_autumns_rows_in_any_order_and_with_a_gap(layout, clock):
    minutes, _, keys = LAYOUTS[layout]
    lines = np.random.default_rng(0).permutation(rows(layout, AUTUMN, clock=clock)[1:])
    assert_same(read(lines, **keys), true_mw(AUTUMN, minutes).iloc[minutes // 15 :])


def test_of_several_meters_a_key_takes_one_or_their_sum():
    lines = rows("MHCIL", AUTUMN) + rows("MHCIL", AUTUMN, SOUTH, times=2)
    assert_same(read(lines, column=SOUTH.lower()), true_mw(AUTUMN, times=2))
    assert_same(read(lines, add_up=True), true_mw(AUTUMN, times=3))
    with pytest.raises(SeveralMeters):
        read(lines, column=7)
    with pytest.raises(NoSuchMeter):
        read(lines, column=NORTH[:-1] + "9")


def test_keys_are_obeyed():
    lines, expected = rows("MHCIL", SUMMER), true_mw(SUMMER)
    assert set(read(lines, column=8)) == {0.003}
    assert_same(read(lines, unit="Wh"), expected / 1000)
    assert_same(read(lines, scale=-0.001), -expected)
    assert_same(read(lines, stamps="start"), expected.shift(freq="1h"))
    assert_same(read(lines, timezone="Atlantic/Canary"), expected.shift(freq="1h"))


@pytest.mark.parametrize("keys", [{"time_column": 2}, {"day_first": True}, {"sheet": "a"}, {"column": 5}])
def test_a_key_that_cannot_be_obeyed_is_refused(keys):
    with pytest.raises(BadInput, match=next(iter(keys))):
        read(rows("MHCIL", SUMMER), **keys)


def test_a_meter_is_no_price():
    with pytest.raises(BadInput, match="MCILQH"):
        read(rows("MCILQH", SUMMER), Kind.ENERGY_PRICE)


@pytest.mark.parametrize("layout", ["MHCIL", "MCILQH", "hours"])
@pytest.mark.parametrize("kept", [5, 30, -8])
def test_a_file_that_ends_within_a_row_is_refused(layout, kept):
    *whole, last = rows(layout, SUMMER)
    with pytest.raises(MeterCutShort, match=r"meter\.0"):
        read([*whole, last[:kept]], **LAYOUTS[layout][2])


def test_an_archive_has_days_versions_and_meters(tmp_path):
    later = SUMMER + 2 * ONE_DAY
    members = {
        "MHCIL_HD_0999_A1_20250620.10": rows("MHCIL", SUMMER),
        "MHCIL_HD_0999_A1_20250620.2": rows("MHCIL", SUMMER, times=9),
        "MCILQH_HD_0999_A1_20250622.0": rows("MCILQH", later),
        "MHCIL_HD_0999_A1_20250622.0": rows("MHCIL", later, times=9),
        "MHCIL_HD_0888_A1_20250622.0": rows("MHCIL", SUMMER, SOUTH, times=2) + rows("MHCIL", later, SOUTH, times=2),
    }
    north = pd.concat([true_mw(SUMMER), true_mw(later, 15)])
    south = pd.concat([true_mw(SUMMER, times=2), true_mw(later, times=2)])
    reading = from_a_zip(tmp_path, members, column=NORTH)
    assert_same(reading.frame["value"], north)
    assert not reading.skipped and not reading.notes
    assert_same(from_a_zip(tmp_path, members, add_up=True).frame["value"], north + south)
    with pytest.raises(SeveralMeters):
        from_a_zip(tmp_path, members)


def test_a_cut_file_leaves_the_version_before_and_never_half_a_sum(tmp_path):
    members = {"MHCIL_a.0": rows("MHCIL", SUMMER), "MHCIL_a.1": [*rows("MHCIL", SUMMER, times=2)[:-1], NORTH]}
    reading = from_a_zip(tmp_path, members)
    assert_same(reading.frame["value"], true_mw(SUMMER))
    assert "MHCIL_a.1" in reading.skipped[0]
    with pytest.raises(MeterCutShort):
        from_a_zip(tmp_path, members | {"MHCIL_b.0": [*rows("MHCIL", SUMMER, SOUTH)[:-1], SOUTH]}, add_up=True)


def test_the_public_samples(shared):
    month = read((shared / "samples/ree/MHCIL_H2_4444_A1_20211201.0").read_text().splitlines())
    assert list(month.index) == list(quarters(date(2021, 12, 1), date(2021, 12, 31)))
    assert month[pd.Timestamp("2021-12-01 10:00", tz=MADRID)] == 0.002
    night = read((shared / "samples/ree/MCILQH_20240501_demo").read_text().splitlines())
    assert list(night.index) == list(quarters(date(2024, 5, 1), date(2024, 5, 1))[:20])
