"""The portfolio that has been bidding keeps its name."""

import shutil

import pytest

from rvpp.store.names import installed_in
from tests.support import MORNING, portfolio, publish, write_portfolio

pytestmark = pytest.mark.usefixtures("no_child")


@pytest.fixture
def north(tmp_path, set_clock, monkeypatch):
    monkeypatch.setenv("RVPP_STORE", str(tmp_path / ".store"))
    set_clock(MORNING)
    return publish(portfolio(tmp_path, file="site.toml", name="norte")).portfolio


@pytest.mark.parametrize("newcomer", ["levante.toml", "norte.toml", "zamora.toml", "site/portfolio.toml"])
def test_a_new_file_with_the_same_name_is_refused_everywhere(tmp_path, north, rvpp, newcomer):
    file = write_portfolio((tmp_path / newcomer).parent, file=(tmp_path / newcomer).name, name="norte")
    for is_wanted in (None, "norte".__eq__):
        portfolios, (broken,) = installed_in(tmp_path, is_wanted)
        assert [one.file for one in portfolios] == [north.file] and str(file) in broken.error
    pause = ("notice", "add", file, "--kind", "pause", "--from", "2025-06-18")
    for command in (("bid", file, "--publish"), ("settle", file), ("check", file), pause):
        refused = rvpp(*command)
        assert refused.status == 2 and "site.toml" in refused.err


def test_the_name_does_not_pass_to_a_newcomer_while_its_own_file_is_broken(tmp_path, north):
    north.file.write_text(north.file.read_text() + "\n[oops")
    write_portfolio(tmp_path, file="norte.toml", name="norte")
    portfolios, broken = installed_in(tmp_path)
    assert portfolios == [] and sorted(one.name for one in broken) == ["norte", "site"]


def test_a_file_that_is_renamed_goes_on_bidding(tmp_path, north, rvpp):
    moved = north.file.rename(tmp_path / "moved.toml")
    assert rvpp("bid", moved, "--publish", "--json").json["revision"] == 1


def test_a_copy_of_a_whole_folder_goes_on_with_its_own_store(tmp_path, rvpp, set_clock):
    set_clock(MORNING)
    publish(portfolio(tmp_path / "live"))
    shutil.copytree(tmp_path / "live", tmp_path / "trial")
    assert rvpp("bid", "trial", "--publish").status == 0


def test_init_takes_a_name_and_avoids_its_neighbours(tmp_path, rvpp):
    folders = ("desks/a", "desks/levante", "desks/demo", "desks")
    assert [rvpp("init", folder, "--json").json["name"] for folder in folders] == ["demo", "levante", "demo-2", "desks"]
    assert rvpp("init", "desks/b", "--name", "sur").status == 0
    assert [rvpp("init", "desks/c", "--name", name).status for name in ("sur", 'a"b')] == [2, 2]
    portfolios, broken = installed_in(tmp_path / "desks")
    assert (len(portfolios), broken) == (5, [])
