"""Meter, SCADA and vendor files, each made here from one known series across both clock changes."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from rvpp.desk.inputs import read_inputs
from rvpp.desk.series_warnings import series_warnings
from rvpp.errors import BadInput
from rvpp.market.auctions import Kind, Market
from rvpp.market.calendar import MADRID, DeliveryDay
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.sources import TableSettings
from rvpp.series import quarters
from rvpp.sources.formats.recognise import parse_file
from tests.support import DAY, close, portfolio

HOUR = pd.Timedelta(hours=1)


def read(text, kind=Kind.ACTUAL, **keys):
    return parse_file(text.encode(), "f.csv", TableSettings(**keys), kind)


def here(at):
    return at.tz_convert(MADRID)


def number(at):
    """Of the hour within its day, from 1."""
    return (at - DeliveryDay(here(at).date()).start) // HOUR + 1


def table(header, row):
    return lambda points: "\n".join([*([header] if header else []), *(row(at, mw) for at, mw in points)])


def wide(points):
    days = pd.Series([mw for _, mw in points]).groupby([here(at).date() for at, _ in points]).agg(list)
    rows = [";".join([f"{day:%d/%m/%Y}", *map(str, [*mws, 0, 0][:25]), "99"]) for day, mws in days.items()]
    return "\n".join([";".join(["Fecha", *(f"H{hour}" for hour in range(1, 26)), "Total"]), *rows])


def by_quarter(at, mw):
    return "\n".join(f"{here(at):%d/%m/%Y};{number(at)};{quarter};{mw * 250}" for quarter in range(1, 5))


def counter(points):
    readings = 4100 + np.cumsum([0, *(mw for _, mw in points)])
    times = [*(at for at, _ in points), points[-1][0] + HOUR]
    return "time,Total (MWh)\n" + "".join(f"{at.isoformat()},{mwh}\n" for at, mwh in zip(times, readings, strict=True))


def plain(points):
    return table("time,mw", lambda at, mw: f"{here(at):%F %R},{mw}")(points)


SHAPES = {
    "kW by header": (table("time,power_kw", lambda at, mw: f"{at.isoformat()},{mw * 1000}"), {}),
    "Wh in a row of units": (table("time,made\n,Wh", lambda at, mw: f"{at.isoformat()},{mw * 1e6}"), {}),
    "a scale is not applied twice": (
        table("time,Power (kW)", lambda at, mw: f"{at.isoformat()},{mw * 1000}"),
        {"scale": 0.001},
    ),
    "a nameplate is no unit": (table("time,Turbine 2000 kW", lambda at, mw: f"{at.isoformat()},{mw}"), {}),
    "period_end": (table("mw,period_end", lambda at, mw: f"{mw},{(at + HOUR).isoformat()}"), {}),
    "stamps win over the header": (
        table("mw,period_end", lambda at, mw: f"{mw},{at.isoformat()}"),
        {"stamps": "start"},
    ),
    "end before start": (table("End,Start,mw", lambda at, mw: f"{(at + HOUR).isoformat()},{at.isoformat()},{mw}"), {}),
    "GMT+01:00": (table('"Time, GMT+01:00",mw', lambda at, mw: f"{at + HOUR:%F %R},{mw}"), {}),
    "hours 01:00 to 25:00": (
        table("date,time,energyKWh", lambda at, mw: f"{here(at):%Y/%m/%d},{number(at):02}:00,{mw * 1000}"),
        {},
    ),
    "ends by the clock, up to 24:00": (
        table("date,time,mw", lambda at, mw: f"{here(at):%F},{here(at).hour + 1:02}:00,{mw}"),
        {},
    ),
    "a closing 00:00": (
        table("date,time,mw", lambda at, mw: f"{here(at):%F},{(here(at).hour + 1) % 24:02}:00,{mw}"),
        {},
    ),
    "hour and quarter, in kWh": (table("Fecha;Hora;Cuarto;Energía (kWh)", by_quarter), {}),
    "a tariff period": (
        table("Fecha;Periodo;Hora;MW", lambda at, mw: f"{here(at):%F};{at.hour % 6 + 1};{number(at)};{mw}"),
        {"column": "MW"},
    ),
    "year, month and day": (
        table("Año;Mes;Día;Hora;MW", lambda at, mw: f"{here(at):%Y;%-m;%-d};{number(at)};{mw}"),
        {},
    ),
    "a row a day": (wide, {}),
    "behind a hash": (table("# Export\n# Time zone: UTC\n# When,mw", lambda at, mw: f"{at:%F %T},{mw}"), {}),
    "SIMEL": (
        table("", lambda at, mw: f"ES{0:016}XX0F;11;{here(at + HOUR):%Y/%m/%d %T};1;0;{mw * 1000:.0f};0;"),
        {"column": 6, "unit": "kWh"},
    ),
    "dates in the title": (
        table("Meter:,7\nFrom:,11/10/2025\nTo:,13/10/2025\n\nFecha,mw", lambda at, mw: f"{here(at):%F %R},{mw}"),
        {},
    ),
    "(CEST)": (table("MTU,mw", lambda at, mw: f"{here(at):%d/%m/%Y %T (%Z)} - {here(at + HOUR):%d/%m/%Y %T},{mw}"), {}),
    "10:00-11:00": (table("Periodo;MW", lambda at, mw: f"{here(at):%F %R}-{here(at + HOUR):%R};{mw}"), {}),
    "an offset of -05:00": (table("time,mw", lambda at, mw: f"{at - 5 * HOUR:%F %R}-05:00,{mw}"), {}),
    "overlapping exports": (lambda points: plain(points[:48] + points[24:]), {}),
    "two indicators": (
        table(
            "id;name;geoid;geoname;value;datetime",
            lambda at, mw: f"1;Eólica;;;{mw};{at.isoformat()}\n2;Solar;;;0;{at.isoformat()}",
        ),
        {"column": "eolica"},
    ),
    "a counter": (counter, {"counter": True}),
    "a row for each turbine": (
        table("time,turbine,mw", lambda at, mw: f"{here(at):%F %R},1,{mw * 0.25}\n{here(at):%F %R},2,{mw * 0.75}"),
        {"add_up": True},
    ),
}


@pytest.mark.parametrize("first", [date(2025, 10, 25), date(2026, 3, 28)], ids=["autumn", "spring"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_series(shape, first):
    index = quarters(first, first.replace(day=first.day + 2))
    mw = np.random.default_rng(0).integers(4, 200, len(index) // 4) / 4
    write, keys = SHAPES[shape]
    found = read(write(list(zip(index[::4], mw.tolist(), strict=True))), **keys).frame["value"]
    assert list(found.index) == list(index)
    close(found, np.repeat(mw, 4))


@pytest.mark.parametrize(
    ("header", "typed"), [("Precio (€/kWh)", 0.144), ("c€/kWh", 14.4), ("price_eur_kwh", 0.144), ("EUR/MWh", 144)]
)
def test_a_price_comes_in_eur_per_mwh(header, typed):
    close(read(f"time,{header}\n2025-06-01T12:00Z,{typed}", Kind.ENERGY_PRICE).frame["value"], 144)


def test_a_sentinel_is_missing_and_a_like_reading_is_not():
    def kept(*kw):
        rows = "".join(f"2025-06-01T{hour:02}:00Z,{value}\n" for hour, value in enumerate(kw))
        return read(f"time,kW\n{rows}").frame["value"].unique().tolist()

    assert (kept(8000, -9999, "n/e", 12000), kept(8000, 9999, 12000)) == ([8, 12], pytest.approx([8, 9.999, 12]))


def test_quantiles_in_the_wrong_order_are_sorted():
    found = read("time,P10,P50,P90\n2025-06-01T12:00Z,9,5,2", column="P50", low_column="P10", high_column="P90")
    assert found.frame[["low", "value", "high"]].iloc[0].tolist() == [2, 5, 9] and "swapped" in found.notes[0]


def test_turbines_are_never_chosen_between_and_a_part_is_no_sum():
    text = "time,wtg,mw\n2025-06-01T12:00Z,A,1\n2025-06-01T12:00Z,B,2\n2025-06-01T13:00Z,A,4\n"
    with pytest.raises(BadInput, match=r"differ in 'wtg'\. Set add_up = true"):
        read(text)
    assert read(text, add_up=True).frame["value"].tolist() == [3] * 4
    assert read(text, column="B").frame["value"].tolist() == [2] * 4


def test_a_file_for_each_turbine(tmp_path):
    (tmp_path / "scada").mkdir()
    for name, mw in (("WTG1_20250616", 1.0), ("WTG1_20250615", 7.0), ("WTG2_20250616", 2.0)):
        pd.Series(mw, quarters(date(2025, 6, 16), DAY), name="mw").to_csv(tmp_path / f"scada/{name}.csv")
    source = {"source": "file", "path": "scada"}
    _, states = read_inputs(portfolio(tmp_path, wind={"actual": source}), DAY, Market.DAY_AHEAD)
    assert "set add_up = true" in " ".join(series_warnings(states))
    history, _ = read_inputs(portfolio(tmp_path, wind={"actual": source | {"add_up": True}}), DAY, None)
    close(history.on_day("actual:wind", DAY), 3)


@pytest.mark.parametrize("keys", [{"issued_column": "made", "time_column": "time"}, {}])
@pytest.mark.parametrize("over_http", [False, True])
def test_of_several_issues_in_one_file_a_run_sees_the_newest_by_its_gate(tmp_path, service, keys, over_http):
    issues = {"2025-06-17 18:00": 4, "2025-06-17 06:00": 1, "2025-06-17 11:59": 2, "2025-06-17 12:01": 3}
    rows = "".join(f"{issued},{at.isoformat()},{mw}\n" for issued, mw in issues.items() for at in quarters(DAY, DAY))
    (file := tmp_path / "wind.csv").write_text(f"{'made' if keys else 'issue_time'},time,mw\n{rows}")
    service.answer = lambda asked: (200, file.read_bytes())
    source = {"source": "http", "url": service.url} if over_http else {"source": "file", "path": "wind.csv"}
    settings = portfolio(tmp_path, wind={"forecast": source | keys})
    assert [
        set(read_inputs(settings, DAY, m)[0].on_day("forecast:wind", DAY)) for m in (Market.DAY_AHEAD, Market.RESERVE)
    ] == [{2}, {3}]


BY_THE_QUARTER_HOUR = (
    "entsoe-cest-suffix",
    "entsoe-n-e",
    "header-behind-hash",
    "hour-and-quarter-columns",
    "period-end-header",
)


@pytest.mark.parametrize(
    ("folder", "day", "series", "at", "expected"),
    [
        ("entsoe-cest-suffix", "2025-10-28", "day_ahead", "2025-10-26T02:00+01:00", 58.07),
        ("entsoe-n-e", "2025-10-15", "driver:wind", "2025-10-15T12:00+02:00", 856),
        ("esios-export-two-indicators", "2025-10-15", "driver:wind", "2025-10-13T00:00+02:00", 4221),
        ("header-behind-hash", "2025-10-15", "actual:plant", "2025-10-13T12:00+02:00", 4.24),
        ("header-gmt-plus-1", "2025-10-15", "forecast:plant", "2025-10-15T09:00+02:00", 15.31),
        ("hour-and-quarter-columns", "2025-10-15", "forecast:plant", "2025-10-15T01:00+02:00", 24.23),
        ("meter-2500-autumn", "2025-10-30", "actual:plant", "2025-10-26T02:00+01:00", 28.18),
        ("midnight-keeps-its-date", "2025-10-15", "forecast:plant", "2025-10-15T23:00+02:00", 15.45),
        ("overlap-over-autumn", "2025-10-30", "actual:plant", "2025-10-26T02:00+02:00", 28.72),
        ("period-end-header", "2025-10-15", "forecast:plant", "2025-10-15T09:00+02:00", 12.86),
        ("price-per-kwh", "2025-06-18", "day_ahead", "2025-06-04T00:00+02:00", 89.6),
        ("several-issues-one-file", "2025-10-15", "forecast:plant", "2025-10-15T00:00+02:00", 24.94),
        ("simel-f1-no-header", "2025-10-30", "actual:plant", "2025-10-24T00:00+02:00", 15.72),
        ("span-without-spaces", "2025-10-15", "forecast:plant", "2025-10-15T13:00+02:00", 39.66),
        ("tariff-period-column", "2025-10-30", "actual:plant", "2025-10-24T00:00+02:00", 15.72),
        ("title-block-with-dates", "2025-10-15", "actual:plant", "2025-10-11T00:00+02:00", 26.28),
        ("wide-day-by-hour", "2025-10-15", "forecast:plant", "2025-10-15T13:00+02:00", 13.86),
    ],
)
def test_files_as_desks_get_them(shared, folder, day, series, at, expected):
    history, _ = read_inputs(load_portfolio(shared / "inputs" / folder), date.fromisoformat(day), Market.DAY_AHEAD)
    quarters = 1 if folder in BY_THE_QUARTER_HOUR else 4  # An hourly row is the mean of its hour's shape.
    assert history.frame[series][pd.Timestamp(at) :].head(quarters).mean() == pytest.approx(expected)
