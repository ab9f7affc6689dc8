"""What holds of any day, whatever notices, awards and readings come, and in whatever order."""

from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest

from rvpp.account.day import Account
from rvpp.account.facts import Facts, PublishedBid
from rvpp.account.lines import unit_lines
from rvpp.account.settlement import settle
from rvpp.errors import BadInput
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import DIRECTIONS, Bid, UnitSchedule
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.notices import Notice, require_sound, units_under
from rvpp.portfolio.trades import TRADE_MARKETS, BookedTrade
from tests.account.days import fact
from tests.support import DAY, battery, close, portfolio

DELIVERY = DeliveryDay(DAY)
SEEDS = [*range(60), 308, 773]
"""In the last two, a meter passes one limit, and a cut to mend that would pass another."""
TINY = 1e-6


class Day:
    """A portfolio and its facts, drawn from a seed. Awards need not make any sense."""

    def __init__(self, seed, folder):
        self.rng = np.random.default_rng(seed)
        self.settings = self.some_portfolio(folder)
        self.facts = Facts(
            day=DAY,
            now=self.some_time(),
            series=[*self.some_results(), *self.some_readings()],
            published=[PublishedBid(bid=self.some_plan(), known_at=DELIVERY.start - timedelta(hours=14))],
            notices=self.some_notices(),
        )
        if seed % 3 == 0:
            self.facts = self.facts.also(self.some_word_of_the_operators())
            self.settings = self.settings.replace(
                demands=[one.replace(loss_factor=0.05) for one in self.settings.demands]
            )
        if seed % 2:
            self.facts = self.facts.replace(trades=list(self.some_trades(np.random.default_rng(seed))))
        self.account = Account.of(self.settings, self.facts)
        self.parts = self.account.dispatch.units

    def one_of(self, *options):
        return options[self.rng.integers(len(options))]

    def some_time(self):
        return DELIVERY.start + timedelta(minutes=int(self.rng.integers(-11 * 60, 30 * 60)))

    def some_mw(self, least, most):
        return (self.rng.uniform(least, most, 24) * (self.rng.random(24) < 0.8)).round(1)

    def some_portfolio(self, folder):
        hybrid = battery("hybrid", bidding_unit="SOLAR01", purchase_unit=self.one_of(None, "SOLARC1"))
        stores = self.one_of([hybrid], [battery(max_discharge_mwh=15)], [hybrid, battery()])
        groups = (["SOLAR01"], ["wind", "load"], ["wind", "pv"], [stores[0]["name"], "load", "wind"])
        connections = [
            {
                "name": f"line{n}",
                "units": self.one_of(*groups),
                "max_export_mw": self.one_of(None, 8, 30),
                "max_import_mw": self.one_of(None, 6, 25),
            }
            for n in range(self.one_of(0, 1, 2))
        ]
        return portfolio(
            folder,
            bidding={"steps": self.one_of("plan", "curve")},
            wind={"curtailable": self.one_of(True, False), "max_reserve_mw": self.one_of(None, 4)},
            pv={"min_mw": self.one_of(0, 5)},
            batteries=stores,
            connections=connections,
            grid={"max_export_mw": self.one_of(None, 45), "max_import_mw": self.one_of(None, 20)},
            intraday={"auctions": [1, 3]},
        )

    def some_plan(self):
        rows = [
            UnitSchedule(
                name=unit.name,
                bidding_unit=unit.bidding_unit,
                profile=None if unit.produces else "usual",
                power_mw=self.some_mw(-unit.intake_mw * unit.HAS_STORAGE, unit.size_mw),
                up_mw=self.some_mw(0, 4),
                down_mw=self.some_mw(0, 4),
            )
            for unit in self.settings.units
        ]
        return Bid(day=DAY, market=FIRST, energy=[], reserve=[], schedule=rows)

    def some_results(self):
        early = DELIVERY.start - timedelta(hours=12)
        for name in ("day_ahead", "reserve_up", "reserve_down", "intraday_1", "intraday_3"):
            yield fact("price", name, self.rng.uniform(-5 * name.count("a"), 90, 24), known_at=early)
        for known_at in (early, self.some_time()):  # The second is a correction.
            for market in (FIRST, Market.INTRADAY_1, Market.INTRADAY_3):
                for code, side in self.settings.sides.items():
                    mw = self.some_mw(0, 35) * (1 if side == "sell" else -1)
                    yield fact("award", code, mw, known_at=known_at, market=market)
            for way in DIRECTIONS:
                yield fact("award", way, self.some_mw(0, 14).round(), known_at=known_at, market=Market.RESERVE)
        for unit in self.settings.forecast_units:
            mw = self.some_mw(0, unit.max_mw)
            for topic, share in (("forecast", 0.9), ("low", 0.7), ("high", 1)):
                yield fact(topic, unit.series(), mw * share, known_at=early)

    def some_word_of_the_operators(self):
        for code, side in self.settings.sides.items():
            for topic, market in (("viable", FIRST), ("traded", Market.INTRADAY_1), ("programme", Market.INTRADAY_3)):
                if self.rng.random() < 0.5:
                    mw = self.some_mw(0, 20) * (1 if side == "sell" else -1)
                    yield fact(topic, code, mw, known_at=self.some_time(), market=market)
        for unit in self.settings.forecast_units:
            yield fact("contract", unit.name, self.some_mw(0, 9), known_at=self.some_time())
        for way in DIRECTIONS:
            yield fact("activation", way, self.some_mw(0, 3), known_at=self.some_time())
            yield fact("price", f"activation_{way}", self.some_mw(0, 150), known_at=self.some_time())

    def some_trades(self, rng):
        """They have their own generator, so that the rest of a seed's day does not depend on them."""
        for number in range(8):
            start = DELIVERY.start + timedelta(minutes=15 * int(rng.integers(-4, 96)))
            known_at = start - timedelta(hours=int(rng.integers(1, 9)))
            yield BookedTrade(
                id=str(number),
                unit=rng.choice(list(self.settings.sides)),
                side=rng.choice(["sell", "buy"]),
                start=start,
                end=start + timedelta(minutes=15 * int(rng.integers(1, 20))),
                mw=round(rng.uniform(0.1, 12), 1),
                price_eur_mwh=round(rng.uniform(-20, 200), 2),
                market=rng.choice(TRADE_MARKETS),
                known_at=known_at,
                cancelled_at=known_at + timedelta(hours=2) if number % 4 == 0 else None,
            )

    def some_readings(self):
        for unit in self.settings.units:
            if self.rng.random() < 0.3:
                mw = self.some_mw(-unit.intake_mw * unit.HAS_STORAGE, unit.size_mw)
                yield fact(
                    "meter", unit.name, np.where(self.rng.random(24) < 0.8, mw, np.nan), known_at=self.some_time()
                )
            if unit.HAS_STORAGE and self.rng.random() < 0.6:
                mwh = np.where(
                    self.rng.random(97) < self.one_of(0.05, 0.9), self.rng.uniform(0, unit.max_mwh, 97), np.nan
                )
                yield fact("level", unit.name, mwh, known_at=self.some_time())
            if not unit.HAS_STORAGE and self.rng.random() < 0.6:
                yield fact("actual", unit.series(), self.some_mw(0, unit.max_mw), known_at=self.some_time())

    def some_notices(self):
        notices, settings = [], self.settings
        for number in range(self.one_of(0, 2, 5)):
            kind, start = self.one_of("available", "limit", "limit", "offer", "price", "pause"), self.some_time()
            notice = Notice(
                kind=kind,
                unit=self.one_of("", *settings.sides, *(one.name for one in (*settings.units, *settings.connections))),
                start=start,
                end=start + timedelta(hours=9),
                value=None if kind == "pause" else self.one_of(0, 5.5, 9),
                id=str(number),
                issued=self.some_time(),
                ended_at=self.one_of(None, None, self.some_time()),
            )
            with suppress(BadInput):
                require_sound(settings, notice, notices)
                notices.append(notice)
        return notices

    def is_read(self, units):
        """Where a reading, which wins over any limit, tells the power of one of them."""
        topics = [("meter", unit.name) for unit in units] + [("actual", u.series()) for u in units if not u.produces]
        read = [~np.isnan(self.facts.newest(*topic)) for topic in topics]
        for unit in (unit for unit in units if unit.HAS_STORAGE):  # So does a level that stood still.
            read.append(~np.isnan(self.facts.newest("level", unit.name)[4::4]))
        return np.any(read, axis=0)


@pytest.fixture(params=SEEDS)
def day(request, tmp_path):
    return Day(request.param, tmp_path)


def powers(day):
    """As expected, and as scheduled."""
    yield {name: part.net_mw for name, part in day.parts.items()}
    yield {row.name: row.net_mw for row in day.account.schedule()}


def no_unit_passes_a_limit(day):
    settings, parts = day.settings, day.parts
    for net in powers(day):

        def called(units, net=net):
            up, down = (sum(getattr(parts[unit.name], f"{way}_mw") for unit in units) for way in DIRECTIONS)
            total = sum(net[unit.name] for unit in units)
            return np.where(day.is_read(units), 0, total + up), np.where(day.is_read(units), 0, down - total)

        for unit in settings.units:
            given, taken = called([unit])
            assert given.max() <= unit.size_mw * unit.produces + TINY and taken.max() <= unit.intake_mw + TINY
        for units, limits in [
            (settings.units, settings.grid),
            *((settings.behind(c), c) for c in settings.connections),
        ]:
            for mw, limit_mw in zip(called(units), (limits.max_export_mw, limits.max_import_mw), strict=True):
                assert limit_mw is None or mw.max() <= limit_mw + TINY
        for notice in day.facts.standing_notices:
            units = units_under(settings, notice)
            given, taken = (mw[notice.periods(DAY)] for mw in called(units))
            if notice.kind in ("available", "limit", "offer", "pause"):
                assert ((given if any(unit.produces for unit in units) else taken) <= (notice.value or 0) + TINY).all()
    for way in DIRECTIONS:
        assert (day.account.dispatch.reserve_mw(way) <= day.account.dispatch.context.position.reserve_mw(way) + 1).all()


def stored_energy_is_conserved(day):
    for unit in day.settings.storing_units:
        part, is_free = day.parts[unit.name], ~day.parts[unit.name].is_metered
        levels = np.r_[day.account.dispatch.opening(0)[unit.name].mwh, part.stored_mwh]
        charge, discharge = np.maximum(-part.output_mw, 0), np.maximum(part.output_mw, 0)
        moved = charge * unit.charge_efficiency - discharge / unit.discharge_efficiency
        close(np.diff(levels), moved + part.level_gap_mwh, 1e-5)
        after = levels[:-1] + moved
        assert (after >= unit.min_mwh - 1e-5)[is_free & (discharge > 0)].all()
        assert (after <= unit.max_mwh + 1e-5)[is_free & (charge > 0)].all()
        if not day.facts.about("level", unit.name) and is_free.all():
            assert (
                not part.level_gap_mwh.round(9).any() and discharge.sum() <= (unit.max_discharge_mwh or np.inf) + TINY
            )


def delivered_less_held_is_what_is_open(day):
    account = day.account
    called_mw = account.position.called_mw.get("up", 0) - account.position.called_mw.get("down", 0)
    delivered_mw = account.dispatch.total_output_mw() - called_mw
    close(sum(account.open_mw().values()), delivered_mw - account.position.total_energy_mw())
    close(settle(account).ledger.mwh("imbalance"), sum(account.open_mw().values()))


def the_money_adds_up(day):
    account, result = day.account, settle(day.account)
    trades = [one for one in account.position.trades if one.price_eur_mwh is not None]
    energy_eur = sum(trade.price_eur_mwh @ trade.mw for trade in trades)
    money = result.money
    booked_eur = money.continuous_eur + money.mfrr_eur + money.restriction_eur
    assert money.energy_eur + money.operator_eur + money.other_eur + booked_eur == pytest.approx(energy_eur)
    within_the_day = [
        (trade, (min(trade.end, DELIVERY.end) - max(trade.start, DELIVERY.start)) / timedelta(hours=1))
        for trade in day.facts.standing_trades
    ]
    assert booked_eur == pytest.approx(
        sum(
            max(hours, 0) * trade.mw * trade.price_eur_mwh * (1 if trade.side == "sell" else -1)
            for trade, hours in within_the_day
        )
    )
    assert sum(money.by_market_eur.values()) == pytest.approx(money.energy_eur + money.reserve_eur)
    assert result.ledger.eur().sum() == pytest.approx(money.net_eur)
    assert len({trade.id for trade in account.position.trades}) == len(account.position.trades)
    lines = unit_lines(day.settings, result)
    assert sum(sum(line.eur.values()) for line in lines) == pytest.approx(result.money.net_eur, abs=0.0051)
    assert sum(line.sold_mwh for line in lines) == pytest.approx(account.position.total_energy_mw().sum())


def a_fact_never_changes_what_was_known_before_it(day):
    facts, now = day.facts, day.facts.now
    instants = {"level": np.arange(97) / 4, "meter": np.arange(1, 25), "actual": np.arange(1, 25)}
    instants["activation"] = instants["meter"]
    hours = (now - DELIVERY.start) / timedelta(hours=1)
    so_far = [
        one.replace(values=np.where(instants[one.topic] <= hours, one.values, np.nan)) if one.topic in instants else one
        for one in facts.series
        if one.known_at <= now
    ]
    notices = [
        n.replace(ended_at=None) if n.ended_at and n.ended_at > now else n for n in facts.notices if n.issued <= now
    ]
    shuffled = [so_far[at] for at in day.rng.permutation(len(so_far))]
    then = Account.of(day.settings, facts.replace(series=shuffled, notices=notices))
    assert settle(then).money.net_eur == pytest.approx(settle(day.account).money.net_eur)
    for ours, theirs in zip(day.account.schedule(), then.schedule(), strict=True):
        assert ours.model_dump_json() == theirs.model_dump_json()


def test_the_account_holds(day):
    no_unit_passes_a_limit(day)
    stored_energy_is_conserved(day)
    delivered_less_held_is_what_is_open(day)
    the_money_adds_up(day)
    a_fact_never_changes_what_was_known_before_it(day)
