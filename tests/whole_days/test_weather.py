"""A plant is learned from made-up weather. It gives 0.35 of the generic curve, and half of that in an east wind."""

import shutil
from datetime import date
from pathlib import Path
from statistics import NormalDist

import lightgbm
import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from rvpp import api
from rvpp.bids.curve import LEANS
from rvpp.desk.inputs import environment_token, read_inputs
from rvpp.errors import BadInput
from rvpp.forecast.learned.training import training_days
from rvpp.forecast.learned.trees import Trees
from rvpp.forecast.physical import wind_share
from rvpp.forecast.quantiles import LEVELS, leans_along, through_band
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, days_between
from rvpp.pipeline.fit_ahead import fit_ahead
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.sources import PlantDesign
from tests.support import close, with_notices
from tests.whole_days.site import DAY, EVE, Site, file, series, wobble

MORNING = f"{EVE} 10:40"
HOURS = pd.date_range("2025-03-31T22:00Z", "2025-06-25T22:00Z", freq="h", name="time")
THE_DAY = slice("2025-06-17T22:00Z", "2025-06-18T21:00Z")


def made_up():
    rng = np.random.default_rng(3)
    speed, turn = (noise / noise.std() for noise in gaussian_filter1d(rng.normal(size=(2, len(HOURS))), 3))
    table = pd.DataFrame({"speed": (8 + 2.5 * speed).clip(0).round(2), "direction": (200 + 90 * turn) % 360}, HOURS)
    table["curve"] = 50 * wind_share(PlantDesign(), table["speed"].to_numpy())
    table["true"] = 0.35 * table["curve"] * np.where(table["direction"] < 180, 0.5, 1)
    table["actual"] = table["true"] * np.exp(0.1 * rng.normal(size=len(HOURS)))
    return table.round(2)


class Farm(Site):
    def __init__(self, at):
        self.data = made_up()
        self.save()
        weather = {"wind_speed_m_s": file("farm.csv", "speed"), "wind_direction_deg": file("farm.csv", "direction")}
        self.plant = {"name": "farm", "max_mw": 50, "actual": file("farm.csv", "actual"), "weather": weather}
        super().__init__(at, renewables=[self.plant], forecasting={"history_days": 60})
        series("prices.csv", first="2025-04-01", price=lambda t: 70 + wobble(t))

    def save(self):
        self.data.to_csv("farm.csv")

    def change(self, **keys):
        self.set(renewables=[self.plant | keys])

    def forecast(self, day=DAY, *more):
        answer = self.at(MORNING, "forecast", ".", "--from", day, "--to", day, "--json", *more).json
        table = pd.DataFrame(answer["rows"]).query("series == 'farm'").drop(columns=["time", "series"])
        table.attrs = answer
        return table

    def error_mw(self, against="true"):
        return np.abs(self.forecast()["median"].to_numpy() - self.data.loc[THE_DAY, against]).mean()


@pytest.fixture
def farm(at):
    return Farm(at)


def models():
    return sorted(Path("store/site/models").rglob("*.npz"))


def forbid_fitting(monkeypatch):
    monkeypatch.setattr(Trees, "fit", lambda *_, **__: pytest.fail("It was fitted again."))


@pytest.mark.parametrize("has_a_vendor", [False, True])
def test_a_meter_far_below_the_curve_is_learned_and_not_distrusted(farm, has_a_vendor):
    farm.change(forecast=file("farm.csv", "curve") if has_a_vendor else None)
    bid = farm.bid(MORNING)
    assert bid["sold_mwh"] == pytest.approx(farm.data.loc[THE_DAY, "true"].sum(), rel=0.06)
    assert (bid["warnings"], bid["fallback"]) == ([], None)
    assert farm.error_mw() < 0.7

    farm.statement()
    scored = {row["vendor"]: row["error_share"] for row in api.fleet(".", "2025-06")["vendors"]}
    assert scored["learned model"] < 0.03 and (scored.get("forecast", 0) > 0.1) == has_a_vendor


def test_a_new_plant_starts_on_the_physical_curve_and_moves_over(farm):
    whole = farm.data["actual"].copy()
    errors_mw = []
    for days in (0, 6, 20, 60):
        farm.data["actual"] = whole.where(pd.Timestamp("2025-06-16T22:00Z") - pd.Timedelta(days=days) <= HOURS)
        farm.save()
        errors_mw.append(farm.error_mw())
        if not days:
            assert farm.error_mw("curve") < 0.01 and any(
                "farm" in text for text in farm.forecast().attrs["assumptions"]
            )
    assert errors_mw == sorted(errors_mw, reverse=True)


def test_outages_caps_and_curtailed_hours_teach_it_nothing(farm):
    capped, unpaid = slice("2025-05-05T00:00Z", "2025-05-19T23:00Z"), slice("2025-05-22T00:00Z", "2025-05-29T23:00Z")
    farm.data.loc[capped, "actual"] *= 0.6
    farm.data.loc[unpaid, "actual"] *= 0.2
    farm.data.loc["2025-06-02":"2025-06-06", "actual"] = 0
    farm.save()
    series(
        "prices.csv", first="2025-04-01", price=lambda t: (-5 if t.month == 5 and 22 <= t.day <= 30 else 70) + wobble(t)
    )
    farm.set(notices=with_notices(Path(), "available,farm,2025-05-05 02:00,2025-05-20 02:00,30,2025-05-01 00:00,"))
    table = farm.forecast()
    for hours in (capped, unpaid, slice("2025-06-02", "2025-06-06")):
        farm.data.loc[hours, "actual"] = np.nan
    farm.save()
    never_read = farm.forecast()
    for bound in ("low", "median", "high"):
        assert table[bound].sum() == pytest.approx(never_read[bound].sum(), rel=0.1)


def test_a_days_model_depends_on_that_day_alone(farm, monkeypatch):
    bid, first = farm.bid(MORNING), farm.forecast()
    (kept,) = models()
    kept.write_bytes(kept.read_bytes()[:500])
    assert farm.at(MORNING, "replay", ".", "--day", DAY, "--json").json["differences"] == []

    shutil.rmtree("store")
    farm.forecast("2025-06-20")
    farm.data.loc["2025-06-16T22:00Z":, "actual"] = 1.0
    farm.data.loc["2025-06-18T22:00Z":, "speed"] = 20.0
    farm.save()
    forbid_fitting(monkeypatch)
    pd.testing.assert_frame_equal(farm.forecast(), first)
    farm.at(MORNING, "backtest", ".", "--from", DAY, "--to", DAY, "--strategies", "deterministic", "--bids", "bids")
    assert pd.read_csv(f"bids/deterministic/{DAY}/day_ahead.csv", dtype=str).to_dict("records") == bid["steps"]


def test_the_training_days_are_the_same_all_week_and_known_at_each_gate():
    week = days_between(date(2025, 6, 16), date(2025, 6, 22))
    ((first, last),) = {training_days(day, 60) for day in week}
    assert week[-1] - 60 * ONE_DAY < first < last <= week[0] - 2 * ONE_DAY


def test_a_fit_made_before_the_weather_came_serves_every_auction_and_is_pruned_in_time(farm, monkeypatch):
    farm.set(intraday={"auctions": [1]})
    farm.data.loc[:"2025-06-15T21:00Z"].to_csv("farm.csv")
    farm.at(f"{EVE} 08:00", "notice", "list", ".")
    assert fit_ahead(load_portfolio(Path("portfolio.toml")), date.fromisoformat(DAY), environment_token) == ["farm"]
    farm.save()
    forbid_fitting(monkeypatch)
    farm.bid(MORNING)
    assert farm.bid(f"{EVE} 14:40", "intraday_1")["fallback"] is None
    for now, left in ((MORNING, 1), ("2025-08-01 08:00", 0)):
        assert farm.at(now, "prune", ".", "--older-than", 0).status == 0
        assert len(models()) == left


@pytest.mark.parametrize(
    ("column", "hours", "vendor", "named"),
    [
        ("direction", THE_DAY, None, "wind_direction_deg"),
        ("speed", THE_DAY, None, "wind_speed_m_s"),
        ("speed", slice("2025-06-18T06:00Z", "2025-06-18T12:00Z"), "true", "wind_speed_m_s"),
        ("curve", THE_DAY, "curve", "forecast"),
    ],
)
def test_missing_inputs_fall_back_and_say_so(farm, column, hours, vendor, named):
    true_mwh, curve_mwh = farm.data.loc[THE_DAY, ["true", "curve"]].sum()
    farm.data.loc[hours, column] = np.nan
    farm.save()
    farm.change(forecast=vendor and file("farm.csv", vendor))
    farm.set(bidding={"model": "deterministic", "steps": "balanced"})
    bid = farm.bid(MORNING)
    assert named in bid["fallback"]
    if column == "direction":  # It lies between a day of east wind and one without.
        assert 0.175 * curve_mwh < bid["sold_mwh"] < 0.35 * curve_mwh
    elif not vendor:
        assert 0 < bid["sold_mwh"] < true_mwh
    else:
        assert bid["sold_mwh"] == pytest.approx(true_mwh, rel=0.25)


def test_several_vendors_are_inputs_and_are_ranked_beside_the_model(farm):
    farm.change(
        forecasts={name: file("farm.csv", "curve") | {"scale": scale} for name, scale in (("a", 0.4), ("b", 1))}
    )
    ranking = api.score(".", DAY, DAY).attrs["vendors"]["farm"]
    assert [row["name"] for row in ranking[::3]] == ["learned model", "b"]


def test_quantiles_rise_meet_the_bounds_and_obey_a_notice(farm):
    farm.set(notices=with_notices(Path(), f"available,farm,{DAY} 00:00,{DAY} 06:00,0,{EVE} 00:00,"))
    table = farm.forecast(DAY, "--quantiles", "0.05,0.1,0.5,0.9,0.999")
    quantiles_mw = table.filter(like="q0.").to_numpy()
    assert (np.diff(quantiles_mw) >= 0).all() and not quantiles_mw[:6].any() and quantiles_mw[6:].any()
    close(table[["q0.1", "q0.5", "q0.9"]], table[["low", "median", "high"]], 2e-3)
    price = pd.DataFrame(table.attrs["rows"]).query("series == 'day_ahead'")
    assert (price["q0.05"] < price["low"]).all()
    for levels in ("5,50", "0.5;0.9", "nan", "0"):
        assert farm.at(MORNING, "forecast", ".", "--from", DAY, "--to", DAY, "--quantiles", levels).status == 2


def test_the_steps_of_a_curve_lie_on_the_learned_quantiles(farm):
    farm.set(bidding={"model": "deterministic", "steps": "curve"}, market={"settlement": "penalty"})
    levels = [round(NormalDist().cdf(lean * NormalDist().inv_cdf(0.9)), 6) for lean in LEANS]
    quantiles_mw = farm.forecast(DAY, "--quantiles", ",".join(map(str, levels))).filter(like="q0.").to_numpy()
    steps = pd.DataFrame(farm.bid(MORNING)["steps"]).astype({"period": int, "mw": float})
    sold_mw = steps.groupby("period")["mw"].cumsum().to_numpy()
    below_mw = quantiles_mw[steps["period"] - 1] - sold_mw[:, None]
    assert len(steps) > 48 and ((below_mw > -0.003) & (below_mw < 0.103)).any(axis=1).all()


def test_a_normal_distribution_leans_straight_and_a_skewed_one_does_not():
    leans = np.array([-1, -0.5, 0, 0.5, 1])
    normal = through_band(np.array([5.0]), np.array([10.0]), np.array([20.0]), 0.8, LEVELS)
    close(leans_along(normal, 0.8, leans)[:, 0], leans, 0.01)
    assert leans_along(np.exp(normal / 4), 0.8, leans)[3, 0] < 0.3


def test_the_kept_trees_predict_as_lightgbm_does(monkeypatch):
    boosters = []
    train = lightgbm.train
    monkeypatch.setattr(lightgbm, "train", lambda *given: boosters.append(train(*given)) or boosters[-1])
    features = np.random.default_rng(0).normal(size=(3000, 4)).round(1)
    trees = Trees.fit(features, np.sin(3 * features).sum(axis=1), np.ones(3000), seed=0)
    close(trees.predict(features[::-1] + 0.1), boosters[0].predict(features[::-1] + 0.1), 1e-9)


def test_a_speed_in_km_h_is_converted_and_weather_that_cannot_be_is_refused(farm):
    usual = farm.forecast()
    farm.data["speed (km/h)"] = farm.data["speed"] * 3.6
    farm.save()
    farm.change(weather=farm.plant["weather"] | {"wind_speed_m_s": file("farm.csv", "speed (km/h)")})
    close(farm.forecast()["median"], usual["median"], 0.3)
    farm.change(weather=farm.plant["weather"] | {"wind_speed_m_s": file("farm.csv", "direction")})
    assert "farm.csv gives" in farm.at(MORNING, "check", ".").err
    Path("farm.csv").unlink()
    assert farm.at(MORNING, "bid", ".", "--day", DAY).status == 2


def open_meteo(service):
    def answer(asked):
        hours = pd.date_range(asked.query["start_date"], f"{asked.query['end_date']} 23:00", freq="h")
        columns = {
            "wind_speed": np.full(len(hours), 9.0),
            "wind_direction": np.where(hours.hour % 2, 350, 20),
            "shortwave_radiation": 800 * np.sin((hours.hour - 6.5) * np.pi / 13).to_numpy().clip(0),
        }
        hourly = {"time": [f"{hour:%Y-%m-%dT%H:%M}" for hour in hours]}
        name = asked.query["hourly"]
        values = next((values for stem, values in columns.items() if name.startswith(stem)), np.full(len(hours), 20))
        return 200, {"utc_offset_seconds": 0, "hourly_units": {name: "m/s"}, "hourly": hourly | {name: values.tolist()}}

    service.answer = answer
    return {
        "source": "open-meteo",
        "base_url": service.url,
        "history_url": service.url,
        "latitude": 37.5,
        "longitude": -6,
    }


def test_open_meteo_gives_a_wind_farms_inputs_from_its_coordinates(at, service):
    source = open_meteo(service) | {"technology": "wind", "power_curve": [[0, 0], [18, 1]], "losses": 0}
    site = Site(at, renewables=[{"name": "farm", "max_mw": 50, "weather": source}])
    assert site.bid(MORNING)["sold_mwh"] == 24 * 25
    history, _ = read_inputs(load_portfolio(Path("portfolio.toml")), date.fromisoformat(DAY), FIRST)
    close(history.on_day("weather:farm/wind_direction_deg", history.last), 5)
    asked = {asked.query["hourly"].removesuffix("_previous_day2") for asked in service.asked}
    assert asked == {"wind_speed_100m", "wind_direction_100m", "wind_speed_10m"}


def test_a_pv_plant_on_open_meteo_is_dark_at_night_and_takes_any_other_variable(at, service):
    source = open_meteo(service)
    weather = {"irradiance_w_m2": source, "snow_m": source | {"variable": "snow_depth"}}
    site = Site(at, renewables=[{"name": "pv", "max_mw": 50, "weather": weather}])
    mw = np.array([float(row["mw"]) for row in site.bid(MORNING)["schedule"]])
    assert not mw[:7].any() and not mw[22:].any() and 30 < mw[14] < 50
    assert any(asked.query["hourly"] == "snow_depth" for asked in service.asked)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"weather": {"source": "file", "path": "farm.csv"}}, "weather.wind_speed_m_s"),
        ({"weather": {"snow": {"source": "open-meteo", "latitude": 1, "longitude": 1}}}, "variable"),
        ({"forecast": {"source": "open-meteo", "latitude": 1, "longitude": 1}}, "technology"),
        ({"weather": {}}, "forecast"),
    ],
)
def test_a_plant_that_cannot_be_forecast_is_told_which_key_it_lacks(farm, keys, named):
    farm.change(**keys)
    with pytest.raises(BadInput, match=named):
        load_portfolio(Path("portfolio.toml"))
