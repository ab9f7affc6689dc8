"""Plays whole trading days against rvpp's commands, as the two operators and the plants would.

A seed draws a portfolio, its prices and its mishaps: outages, caps, early repairs, price spikes and lost uploads. The
referee clears the published steps, writes the awards, runs the units by `rvpp schedule`, and makes its own invoice.
It imports none of rvpp's arithmetic. It lists each broken rule.

    gate      Each auction ends in a published bid, without a fallback.
    market    No step takes a bidding unit below zero, or above what is in service.
    schedule  What lies ahead obeys every notice so far, each connection, and each battery's power and energy.
    repair    After an intraday auction at an ordinary price, what is held can be delivered.
    reserve   An award is held in full by the schedule, and offered as balancing energy.
    orders    A round's orders keep to the gates and to the same limits as steps, and buy back what is out of service.
    invoice   The statement is what the awards, the prices and the meters come to.
"""

import io
import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rvpp.market.calendar import MADRID

QUARTER, HOURS = pd.Timedelta("15min"), 0.25
FIRST_DAYS = ["2025-10-14", "2025-10-25", "2026-01-20", "2026-03-28", "2026-06-09"]  # two lead into a clock change
DAYS = 3
EFFICIENCY, LOWEST_MWH, FULL_MWH = 0.92, 4.0, 60.0
SLACK_MW, SLACK_MWH = 0.25, 3.0
# The day of the bid, counted from delivery, its time, and the time of its result.
AUCTIONS = {
    "day_ahead": (-1, "10:40", "13:10"),
    "intraday_1": (-1, "14:48", "15:20"),
    "reserve": (-1, "15:32", "16:35"),
    "balancing": (-1, "18:30", None),
    "intraday_2": (-1, "21:20", "22:20"),
    "intraday_3": (0, "09:20", "10:20"),
}
ROUNDS = ("06:46", "12:46")


@dataclass
class Unit:
    name: str
    kind: str
    mw: float
    sells: str | None = None
    buys: str | None = None


@dataclass
class Notice:
    kind: str
    unit: str
    start: pd.Timestamp
    end: pd.Timestamp
    mw: float
    id: str = ""


class World:
    def __init__(self, seed, rvpp):
        """`rvpp` runs a command at a time, in the folder that the world may fill."""
        self.rvpp = rvpp
        self.seed, self.rng, self.broken = seed, np.random.default_rng(seed), []
        self.days = [pd.Timestamp(self.pick(FIRST_DAYS))]
        self.days += [self.days[0] + pd.Timedelta(days=k) for k in range(1, DAYS)]
        ends = [clock(self.days[0], -20, "00:00"), clock(self.days[-1], 3, "00:00")]
        self.times = pd.date_range(*ends, freq=QUARTER, inclusive="left")
        self.draw_portfolio()
        self.draw_series()
        self.held = self.table(self.codes)
        self.awarded = self.table(["up", "down"])
        self.orders = self.table([unit.name for unit in self.units])
        self.meters = self.orders.copy()
        self.stored = self.table([unit.name for unit in self.of("battery")]) + LOWEST_MWH
        self.awards, self.steps, self.income_eur, self.notices = {}, {}, Counter(), []
        self.fills = ["id,unit,side,from,to,mw,price_eur_mwh"]
        self.fills_rng = np.random.default_rng(seed)  # Its own, so that a seed's mishaps do not depend on the orders.
        self.changed_at, self.reserve_bid_at = {}, {}
        self.known_until = dict.fromkeys(self.prices, clock(self.days[0], 0, "00:00"))
        self.ran_until = self.now = clock(self.days[0], -1, "00:00")
        for unit in self.units:
            if unit.kind != "battery":
                self.meters.loc[self.times < clock(self.days[0], 0, "00:00"), unit.name] = self.weather[unit.name]

    # What is drawn

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def filled_share(self):
        return self.fills_rng.choice([0, 0.5, 1])

    def chance(self, share):
        return self.rng.random() < share

    def table(self, columns):
        return pd.DataFrame(0.0, self.times, list(columns))

    def of(self, kind):
        return [unit for unit in self.units if unit.kind == kind]

    def draw_portfolio(self):
        self.units, self.line_mw = [Unit("wind", "plant", 50, "WIND01")], None
        if self.chance(0.7):
            self.units.append(Unit("pv", "plant", 60, "SOLAR01"))
            if self.chance(0.6):
                self.units.append(Unit("hybrid", "battery", 20, "SOLAR01", "SOLARC1"))
                self.line_mw = 45
        if self.chance(0.6):
            self.units.append(Unit("bess", "battery", 30, "BESSV01", "BESSC01"))
        if self.chance(0.4):
            self.units.append(Unit("mill", "demand", 25, buys="LOAD01"))
        self.codes = list(dict.fromkeys(code for unit in self.units for code in (unit.sells, unit.buys) if code))
        numbers, has_reserve = self.pick([[1, 2, 3], [1, 2, 3], [2, 3], [3], []]), self.chance(0.7)
        self.markets = ["day_ahead", *(f"intraday_{n}" for n in numbers), *(["reserve", "balancing"] * has_reserve)]
        self.bidding = self.pick(["deterministic", "profit", "energy"]), self.pick(["plan", "curve"])
        self.reads_charge = self.chance(0.6)

    def noise(self, size, hours):
        kernel = np.exp(-np.arange(400) / (4 * hours))
        return size * np.convolve(self.rng.normal(size=len(self.times) + 399), kernel / np.linalg.norm(kernel), "valid")

    def draw_series(self):
        local = self.times.tz_convert(MADRID)
        hour = np.asarray(local.hour + local.minute / 60)
        sun = np.clip(np.cos((hour - 13.5) / 6 * np.pi / 2), 0, None) ** 1.5
        price = 75 - 72 * sun + 60 * np.exp(-((hour - 20.5) ** 2) / 4) + self.noise(12, 10) + self.noise(3, 0.5)
        for day in self.days:
            if self.chance(0.35):  # a spike or a slump that no forecast saw
                start = clock(day, 0, f"{self.rng.integers(1, 21):02}:00")
                price += self.pick([220, -130]) * ((self.times >= start) & (self.times < start + 12 * QUARTER))
        self.prices = pd.DataFrame({"day_ahead": price}, self.times)
        for number in (1, 2, 3):
            self.prices[f"intraday_{number}"] = price + self.noise(5, 2)
        self.prices["reserve_up"] = np.abs(self.pick([4, 14]) + self.noise(3, 4))
        self.prices["reserve_down"] = np.abs(3 + self.noise(2, 4))
        self.prices["imbalance_surplus"] = price - np.abs(15 + self.noise(12, 3))
        self.prices["imbalance_shortfall"] = price + np.abs(15 + self.noise(12, 3))
        self.prices = self.prices.round(2)
        shares = {
            "wind": 0.45 + self.noise(0.2, 14),
            "pv": sun * (0.85 + self.noise(0.1, 20)),
            "mill": 0.6 + 0.15 * sun,
        }
        shares["mill"] += self.noise(0.03, 12)
        self.forecast, self.weather = self.table([]), self.table([])
        for unit in self.of("plant") + self.of("demand"):
            share, error = shares[unit.name], self.noise(0.03 if unit.kind == "demand" else 0.12, 5)
            self.forecast[unit.name] = (unit.mw * np.clip(share, 0, 1)).round(2)
            self.weather[unit.name] = (unit.mw * np.clip(share * (1 + error), 0, 1)).round(2)

    def draw_mishaps(self):
        """Each is told before it starts, and some are repaired early."""
        names = [unit.name for unit in self.units if unit.kind != "demand"] + ["line"] * bool(self.line_mw)
        for day in self.days:
            for name in self.rng.permutation(names)[: self.pick([0, 1, 1, 2])]:
                start = clock(day, 0, "00:00") + QUARTER * int(self.rng.integers(0, 80))
                end = min(start + QUARTER * int(self.rng.integers(8, 50)), clock(day, 1, "00:00"))
                size = self.line_mw if name == "line" else next(u.mw for u in self.units if u.name == name)
                kind = "limit" if name == "line" or self.chance(0.3) else "available"
                notice = Notice(kind, str(name), start, end, round(size * self.pick([0, 0, 0.3, 0.6])))
                yield start - QUARTER * int(self.rng.integers(1, 100)) + pd.Timedelta("2min"), self.tell, notice
                if self.chance(0.25):
                    yield start + QUARTER * ((end - start) // QUARTER // 2), self.repair, notice

    # What the desk is given

    def write_portfolio(self):
        def source(path, column=None):
            return f'{{ source = "file", path = "{path}.csv"' + (f', column = "{column}" }}' if column else " }")

        intraday = [market for market in self.markets if market.startswith("intraday")]
        has_reserve = "reserve" in self.markets
        prices = ["day_ahead", *intraday, "imbalance_surplus", "imbalance_shortfall"]
        prices += ["reserve_up", "reserve_down"] * has_reserve
        lines = [
            f'bidding = {{ model = "{self.bidding[0]}", steps = "{self.bidding[1]}", gap = 1e-4 }}',
            "budgets = { day_ahead = 3 }",
            "forecasting = { history_days = 16 }",
            f"intraday = {{ auctions = {[int(market[-1]) for market in intraday]}, min_trade_mw = 0.1 }}",
            f"reserve = {{ energy_bids = {str(has_reserve).lower()} }}",
            'trades = { path = "fills.csv" }',
            "continuous = { enabled = true }",
            "[prices]",
            *(f"{name} = {source('prices', name)}" for name in prices),
            "[awards]",
            *(f"{market} = {source('award_' + market)}" for market in self.markets if market != "balancing"),
        ]
        for unit in self.units:
            table = {"plant": "renewables", "battery": "batteries", "demand": "demands"}[unit.kind]
            lines += [f"[[{table}]]", f'name = "{unit.name}"', f'bidding_unit = "{unit.sells or unit.buys}"']
            lines += [f"meter = {source('meters', unit.name)}"]
            if unit.kind == "battery":
                lines += [f'purchase_unit = "{unit.buys}"', f"charge_mw = {unit.mw}", f"discharge_mw = {unit.mw}"]
                lines += [f"min_mwh = {LOWEST_MWH}", f"max_mwh = {FULL_MWH}", "wear_eur_mwh = 12"]
                lines += [f"charge_efficiency = {EFFICIENCY}", f"discharge_efficiency = {EFFICIENCY}"]
                lines += [f"actual = {source('stored', unit.name)}"] * self.reads_charge
                continue
            lines += [f"max_mw = {unit.mw}", f"actual = {source('available', unit.name)}"]
            if unit.kind == "demand":
                lines += ["flex_up = 0.1", "flex_down = 0.1", "[[demands.profiles]]", 'name = "usual"']
            else:
                lines += [f"cost_eur_mwh = {8 if unit.name == 'wind' else 3}"]
            lines += [f"forecast = {source('forecasts', unit.name)}"]
        if self.line_mw:
            lines += ["[[connections]]", 'name = "line"', 'units = ["pv", "hybrid"]', f"max_export_mw = {self.line_mw}"]
        Path("portfolio.toml").write_text("\n".join(lines) + "\n")

    def write_files(self):
        """Only what has been published or measured by now."""
        over = self.times + QUARTER <= self.now
        for name in ("imbalance_surplus", "imbalance_shortfall"):
            self.known_until[name] = self.now - 2 * QUARTER
        prices = pd.DataFrame({name: self.prices[name][self.times < end] for name, end in self.known_until.items()})
        available = pd.DataFrame({name: self.weather[name] * self.in_service(name) for name in self.weather})
        files = {
            "prices": prices,
            "forecasts": self.forecast,
            "available": available[over],
            "meters": self.meters[over],
        }
        files |= {"stored": self.stored[self.times <= self.now]}
        files |= {f"award_{market}": pd.concat(days) for market, days in self.awards.items()}
        Path("fills.csv").write_text("\n".join(self.fills) + "\n")
        for name, table in files.items():
            table.round(3).to_csv(f"{name}.csv", index_label="time", date_format="%Y-%m-%dT%H:%MZ")

    def command(self, *arguments):
        self.write_files()
        result = self.rvpp(self.now.to_pydatetime(), *arguments)
        return result.status, result.out, result.err

    # The units

    def cap_mw(self, name, kind):
        cap = pd.Series(np.inf, self.times)
        for notice in self.notices:
            if (notice.unit, notice.kind) == (name, kind):
                during = (self.times >= notice.start) & (self.times < notice.end)
                cap[during] = np.minimum(cap[during], notice.mw)
        return cap

    def in_service(self, name):
        size = next(unit.mw for unit in self.units if unit.name == name)
        return np.minimum(self.cap_mw(name, "available") / size, 1)

    def most_out_mw(self, unit):
        return np.minimum(unit.mw * self.in_service(unit.name), self.cap_mw(unit.name, "limit"))

    def most_in_mw(self, unit):
        return unit.mw * self.in_service(unit.name)

    def line_cap_mw(self):
        return np.minimum(self.cap_mw("line", "limit"), self.line_mw)

    def follow(self, battery, wanted_mw, mwh):
        """What a battery does of what it is asked, and what it holds at the start of each period and at the end."""
        done, stored = wanted_mw.clip(-self.most_in_mw(battery), self.most_out_mw(battery)), [mwh]
        for start, mw in done.items():
            mw = np.clip(mw, (mwh - FULL_MWH) / EFFICIENCY / HOURS, (mwh - LOWEST_MWH) * EFFICIENCY / HOURS)
            mwh -= HOURS * (mw / EFFICIENCY if mw > 0 else mw * EFFICIENCY)
            done[start] = mw
            stored.append(mwh)
        return done, np.array(stored)

    def charge_at(self, battery, start):
        """If the battery goes on following its orders until then."""
        ahead = self.times[(self.times >= self.ran_until) & (self.times < start)]
        return self.follow(battery, self.orders.loc[ahead, battery.name], self.stored.at[self.ran_until, battery.name])[
            1
        ][-1]

    def run_units(self):
        """Every period that has begun. A unit follows its orders as far as it can."""
        begun = self.times[
            (self.times >= max(self.ran_until, clock(self.days[0], 0, "00:00"))) & (self.times < self.now)
        ]
        if len(begun):
            for unit in self.of("battery"):
                mwh = self.stored.at[begun[0], unit.name]
                self.meters.loc[begun, unit.name], stored = self.follow(unit, self.orders.loc[begun, unit.name], mwh)
                self.stored.loc[begun + QUARTER, unit.name] = stored[1:]
            for unit in self.of("plant"):
                most = np.minimum(self.weather[unit.name] * self.in_service(unit.name), self.most_out_mw(unit))
                if unit.name == "pv" and self.line_mw:
                    most = np.minimum(most, (self.line_cap_mw() - self.meters.hybrid).clip(lower=0))
                self.meters.loc[begun, unit.name] = np.minimum(self.orders[unit.name], most)[begun]
            for unit in self.of("demand"):
                self.meters.loc[begun, unit.name] = self.weather.loc[begun, unit.name]
            self.meters = self.meters.round(3)
        self.ran_until = self.now.ceil(QUARTER)

    # What happens

    def tell(self, notice):
        span = ["--from", notice.start.isoformat(), "--to", notice.end.isoformat()]
        status, out, err = self.command(
            "notice", "add", ".", "--kind", notice.kind, "--unit", notice.unit, "--value", notice.mw, *span
        )
        if status:
            self.fault("gate", f"a notice is refused: {err}")
            return
        notice.id = out.split()[2].rstrip(":")
        self.notices.append(notice)
        self.changed_at[day_of(notice.start)] = self.changed_at[day_of(notice.start) + pd.Timedelta(days=1)] = self.now
        self.read_schedule(day_of(self.now))

    def repair(self, notice):
        if notice.id:
            self.command("notice", "cancel", ".", notice.id, "--note", "Repaired")
            notice.end = self.now
            self.changed_at[day_of(self.now) + pd.Timedelta(days=1)] = self.now
            self.read_schedule(day_of(self.now))

    def bid(self, day, market):
        status, out, err = self.command(
            "bid", ".", "--day", day.date(), "--market", market, "--publish", "--fallback", "--json"
        )
        if status:
            self.fault("gate", f"no {market} bid for {day.date()}: {err}")
            return
        reply = json.loads(out)
        if reply["fallback"]:
            self.fault("gate", f"the {market} bid for {day.date()} fell back: {reply['fallback']}")
        name = "intraday" if market.startswith("intraday") else market
        steps = pd.read_csv(Path(reply["outbox"]) / f"{name}.csv")
        self.steps[day, market] = steps = steps.assign(start=pd.to_datetime(steps.start, utc=True))
        if market == "reserve":
            self.reserve_bid_at[day] = self.now
        elif market == "balancing":
            self.check_balancing(day, steps)
        else:
            self.check_steps(market, steps)

    def clear_energy(self, day, market):
        periods, steps = self.periods(day), self.steps.get((day, market))
        self.known_until[market] = periods[-1] + QUARTER
        lost = [self.pick(self.codes)] if self.chance(0.15) else []
        for step in [] if steps is None else steps[~steps.unit.isin(lost)].itertuples():
            sign, price = 1 if step.side == "sell" else -1, self.prices.at[step.start, market]
            if sign * (price - step.price_eur_mwh) >= -1e-9:
                self.held.at[step.start, step.unit] += sign * step.mw
                self.income_eur[day, market] += sign * step.mw * price * HOURS
        self.awards.setdefault(market, []).append(self.held.loc[periods].round(1))
        if market != "day_ahead" and steps is not None and not lost and self.is_unchanged(day, pd.Timedelta("65min")):
            self.check_repair(market, periods[periods >= clock(day, 0, "12:00")] if market == "intraday_3" else periods)
        self.read_schedule(day_of(self.now))

    def clear_reserve(self, day):
        periods, steps = self.periods(day), self.steps.get((day, "reserve"))
        self.known_until["reserve_up"] = self.known_until["reserve_down"] = periods[-1] + QUARTER
        for step in [] if steps is None else steps.itertuples():
            if (price := self.prices.at[step.start, f"reserve_{step.direction}"]) >= step.price_eur_mw - 1e-9:
                self.awarded.at[step.start, step.direction] += step.mw
                self.income_eur[day, "reserve"] += step.mw * price
        self.awards.setdefault("reserve", []).append(self.awarded.loc[periods])
        schedule = self.read_schedule(day)
        if schedule is not None and steps is not None and self.is_unchanged(day, self.now - self.reserve_bid_at[day]):
            for direction in ("up", "down"):
                holds = schedule[f"reserve_{direction}_mw"].sum(axis=1)
                self.within(
                    "reserve", f"the {direction} award against what the schedule holds", self.awarded[direction], holds
                )

    def trade(self, day):
        """One round. Some orders fill, in part and at their limit, and the desk reports them in its table."""
        status, out, err = self.command("orders", ".", "--day", day.date(), "--publish")
        if status:
            self.fault("orders", err)
            return
        orders = pd.read_csv(io.StringIO(out), dtype={"mw": float})
        orders = orders.assign(start=pd.to_datetime(orders.start, utc=True))
        self.check_steps("continuous", orders)
        if (pd.to_datetime(orders.valid_until, utc=True) > orders.start.dt.floor("h") - 4 * QUARTER).any():
            self.fault("orders", "an order outlasts its gate")
        ahead = self.periods(day)[self.periods(day) > self.now.ceil("h") + 4 * QUARTER]
        bought = orders.query("unit == 'WIND01' and side == 'buy'").groupby("start").mw.sum()
        left = self.held.WIND01[ahead] - bought.reindex(ahead).fillna(0)
        self.within("orders", "what WIND01 holds with its purchases filled", left, self.most_sold_mw("WIND01"))
        for order in orders.itertuples():
            if mw := round(order.mw * self.filled_share(), 1):
                signed_mw = mw if order.side == "sell" else -mw
                self.held.at[order.start, order.unit] += signed_mw
                self.income_eur[day, "continuous"] += signed_mw * order.price_eur_mwh * HOURS
                span = f"{order.start.isoformat()},{(order.start + QUARTER).isoformat()}"
                self.fills.append(f"F{len(self.fills)},{order.unit},{order.side},{span},{mw},{order.price_eur_mwh}")
        self.read_schedule(day)

    def read_schedule(self, day):
        """The control system takes its orders from it."""
        if day not in self.days:
            return None
        status, out, err = self.command("schedule", ".", "--day", day.date())
        if status:
            self.fault("schedule", f"none for {day.date()}: {err}")
            return None
        rows = pd.read_csv(io.StringIO(out))
        rows = rows.assign(start=pd.to_datetime(rows.start, utc=True))
        schedule = rows.pivot(index="start", columns="unit", values=["mw", "reserve_up_mw", "reserve_down_mw"])
        schedule = schedule[schedule.index >= self.ran_until]
        if len(schedule):
            self.check_schedule(schedule)
            self.orders.loc[schedule.index, schedule.mw.columns] = schedule.mw
        return schedule

    # The rules

    def fault(self, rule, text):
        self.broken.append(f"at {self.now.tz_convert(MADRID):%m-%d %H:%M}, {rule}: {text}")

    def within(self, rule, what, mw, most_mw, slack=SLACK_MW):
        excess = (mw - most_mw).dropna()
        if len(excess) and excess.max() > slack:
            self.fault(
                rule, f"{what} is over by {excess.max():.1f} at {excess.idxmax().tz_convert(MADRID):%m-%d %H:%M}"
            )

    def is_unchanged(self, day, since):
        return self.changed_at.get(day, self.times[0]) < self.now - since

    def periods(self, day):
        return self.times[(self.times >= clock(day, 0, "00:00")) & (self.times < clock(day, 1, "00:00"))]

    def most_sold_mw(self, code):
        most = sum(self.most_out_mw(unit) for unit in self.units if unit.sells == code)
        if code == "SOLAR01" and self.line_mw:  # only a purchase that is already held makes room on the line
            return np.minimum(most, self.line_cap_mw() - self.held.SOLARC1)
        return most

    def check_steps(self, market, steps):
        for (code, side), own in steps.groupby(["unit", "side"]):
            mw, is_seller = own.groupby("start").mw.sum(), any(unit.sells == code for unit in self.units)
            if is_seller and side == "sell":
                self.within(
                    "market",
                    f"{market}: {code}'s programme with all sales",
                    self.held[code] + mw,
                    self.most_sold_mw(code),
                )
            elif is_seller == (side == "buy"):
                self.within("market", f"{market}: what {code} trades back", mw, self.held[code].abs(), slack=0.01)

    def check_schedule(self, schedule):
        mw, up, down = schedule.mw, schedule.reserve_up_mw, schedule.reserve_down_mw
        for unit in self.of("plant") + self.of("battery"):
            name = unit.name
            self.within("schedule", f"{name}'s output with up reserve", mw[name] + up[name], self.most_out_mw(unit))
            floor = self.most_in_mw(unit) if unit.kind == "battery" else 0
            self.within("schedule", f"{name}'s down reserve", down[name] - mw[name], floor)
        if self.line_mw:
            self.within("schedule", "the line", mw.pv + up.pv + mw.hybrid + up.hybrid, self.line_cap_mw())
        for unit in self.of("battery"):
            done, stored = self.follow(unit, mw[unit.name], self.charge_at(unit, mw.index[0]))
            missed = (mw[unit.name].clip(-self.most_in_mw(unit), self.most_out_mw(unit)) - done).abs().cumsum() * HOURS
            self.within("schedule", f"the MWh that {unit.name} is too full or empty for", missed, 0, SLACK_MWH)
            energy = (stored[:-1] - LOWEST_MWH) * EFFICIENCY
            self.within("schedule", f"an hour of {unit.name}'s up reserve", up[unit.name], energy, SLACK_MWH)

    def check_repair(self, market, periods):
        for code in {unit.sells for unit in self.units} - {None}:
            self.within(
                "repair", f"after {market}, what {code} holds", self.held.loc[periods, code], self.most_sold_mw(code)
            )
        for unit in (unit for unit in self.of("battery") if unit.name == "bess"):
            traded = (self.held[unit.sells] + self.held[unit.buys])[periods]
            missed = (traded - self.follow(unit, traded, self.charge_at(unit, periods[0]))[0]).abs().cumsum() * HOURS
            self.within("repair", f"after {market}, the MWh that bess cannot deliver", missed, 0, SLACK_MWH)

    def check_balancing(self, day, steps):
        if day in self.reserve_bid_at and self.is_unchanged(day, self.now - self.reserve_bid_at[day]):
            for direction in ("up", "down"):
                offered = (
                    steps[steps.direction == direction].groupby("start").mw.sum().reindex(self.periods(day)).fillna(0)
                )
                self.within(
                    "reserve", f"the {direction} award against its energy bid", self.awarded[direction], offered
                )

    def check_invoice(self):
        span = ["--from", self.days[0].date(), "--to", self.days[-1].date()]
        self.command("settle", ".", *span)
        status, _, err = self.command("statement", ".", *span, "--out", "statement.csv")
        if status:
            self.fault("invoice", err)
            return
        statement = pd.read_csv("statement.csv")
        signs = {unit.name: -1 if unit.kind == "demand" else 1 for unit in self.units}
        over_mw = (self.meters * signs).sum(axis=1) - self.held.sum(axis=1)
        imbalance_eur = (
            over_mw * HOURS * self.prices.imbalance_surplus.where(over_mw > 0, self.prices.imbalance_shortfall)
        )
        for day in self.days:
            rows, periods = statement[statement.day == str(day.date())], self.periods(day)
            if (rows.status != "settled").any():
                self.fault("invoice", f"{day.date()} is not settled: {rows.note.iloc[0]}")
                continue
            due = {f"{market}_eur": self.income_eur[day, market] for market in self.markets if market != "balancing"}
            due["continuous_eur"] = self.income_eur[day, "continuous"]
            due["imbalance_eur"] = imbalance_eur[periods].sum()
            due["produced_mwh"] = (self.meters * signs).loc[periods].sum().sum() * HOURS
            for column, amount in due.items():
                if abs((stated := rows[column].sum() if column in rows else 0) - amount) > 1:
                    self.fault("invoice", f"{day.date()}: {column} is {stated:,.2f}, and comes to {amount:,.2f}")

    def play(self):
        self.write_portfolio()
        events = list(self.draw_mishaps())
        for day in self.days:
            events.append((clock(day, 0, "00:00"), self.read_schedule, day))
            events += [(clock(day, 0, time), self.trade, day) for time in ROUNDS]
            for market in self.markets:
                offset, bid_at, result_at = AUCTIONS[market]
                events.append((clock(day, offset, bid_at), self.bid, day, market))
                if market == "reserve":
                    events.append((clock(day, offset, result_at), self.clear_reserve, day))
                elif result_at:
                    events.append((clock(day, offset, result_at), self.clear_energy, day, market))
        events.append((clock(self.days[-1], 2, "08:00"), self.check_invoice))
        for moment, action, *arguments in sorted(events, key=lambda event: event[0]):
            self.now = max(moment, self.now)
            self.run_units()
            action(*arguments)
        return self.broken


def clock(day, offset_days, time_of_day):
    local = pd.Timestamp(f"{(day + pd.Timedelta(days=offset_days)).date()} {time_of_day}")
    return local.tz_localize(MADRID, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")


def day_of(moment):
    return moment.tz_convert(MADRID).tz_localize(None).normalize()
