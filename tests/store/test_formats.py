"""`format-1` is a store and an outbox as the first release wrote them, from simulated data. Never edit it."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from rvpp import clock
from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.optimize.plan import Plan
from rvpp.pipeline.replay import replay
from rvpp.pipeline.run import Run
from rvpp.report import pages
from rvpp.report.views.day import day_view
from rvpp.report.views.history import history_view
from rvpp.store.fetched import Fetched
from rvpp.store.outbox import Outbox
from rvpp.store.runs import Store
from tests.support import DAY, have_the_same_money, portfolio


@pytest.fixture
def settings(tmp_path):
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path, dirs_exist_ok=True)
    return portfolio(tmp_path)


def test_every_part_of_a_format_1_store_opens(settings, no_child):
    address, site = settings.address("store"), pages.Site("/rvpp", clock.now())
    records, damaged = Store(address).records()
    assert ([(r.market, r.state, r.revision) for r in records], damaged) == (
        [(m, "published", 1) for m in settings.markets],
        [],
    )
    for record in records:
        run, view = Run.open(address, record.reference), day_view(address, "test", DAY, site.now, record.run)
        assert run.store.inputs(run.reference).frame["forecast:wind"].notna().all()
        assert run.store.load(run.reference, "plan", Plan).objective_eur == record.outcome.objective_eur
        assert (
            view.errors == []
            and have_the_same_money(view.settlement.money, view.settled.money)
            and "Why did the day earn that?" in pages.day(site, view)
        )
        assert Outbox(settings.address("outbox"), DAY, record.market).latest().run == record.run
    history = history_view(settings, site.now)
    assert (history.damaged, len(history.settled), len(history.tuning.candidates)) == ([], 1, 1)
    (key,) = Path(address, "fetched").iterdir()
    assert Fetched(address, key.name).read(date.min, date.max)[0].frame["value"].tolist() == [7.5] * 4
    assert replay(address, DAY, Market.RESERVE, None).objective_eur[0] == records[1].outcome.objective_eur


def test_a_newer_format_is_refused_by_name(settings):
    file = next(Path(settings.address("store")).glob("records/*/day_ahead-*.json"))
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format": 2, "novelty": True}))
    with pytest.raises(BadInput, match=f"{file.name} has format 2, and this rvpp reads up to format 1. Upgrade"):
        Run.open(settings.address("store"), f"{DAY}/{file.stem}")
