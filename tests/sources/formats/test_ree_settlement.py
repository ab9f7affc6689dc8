"""REE's `reganecu` and `reganecuQH`, made here."""

import io
import zipfile
from datetime import date

import pytest

from rvpp.errors import BadInput
from rvpp.pipeline.check import check
from rvpp.sources.formats.ree_settlement import as_invoice, read_entries
from rvpp.tables.schema import Options
from tests.support import DAY, portfolio


def entry(when="03/06/2025;1", unit="UP1", mwh=2.5, eur=100.25, segment="DSV", signs="-1;-1"):
    return f"{when};{unit};{mwh};;40.1;;{eur};;;{segment};3;;C_MEDI;{signs};18X0000000000001;DSV;P;M;R;11;0;0;"


def reganecu(*entries, title="reganecu"):
    return "\r\n".join([f"{title};", "2025;07;09;07;46;0;", *entries, "*"]).encode()


def invoice(raw, **options):
    return as_invoice(read_entries(raw, Options("f", **options)), {})


def imbalance(raw, **options):
    amounts = invoice(raw, **options).amounts
    return {key: (own["imbalance_eur"].value, own["net_imbalance_mwh"].value) for key, own in amounts.items()}


@pytest.mark.parametrize(("title", "when"), [("reganecu", "03/06/2025;24"), ("reganecuQH", "03/06/2025 00:00:00;")])
def test_money_and_energy_have_signs_of_their_own_and_other_segments_are_listed(title, when):
    entries = [entry(when), entry(when, mwh=1.125, eur=3, signs="-1;1"), entry(when, mwh=1, eur=20, signs="1;1")]
    raw = reganecu(*entries, *[entry(when, eur=0.5, segment="BS3", signs="-1;0")] * 2, title=title)
    assert imbalance(raw) == {(date(2025, 6, 3), "UP1"): (-83.25, -0.375)}
    assert invoice(raw).ignored_segments_eur == {"BS3": -1}


def test_an_option_is_obeyed():
    assert list(imbalance(reganecu(entry()), day_first=False)) == [(date(2025, 3, 6), "UP1")]
    with pytest.raises(BadInput):
        imbalance(reganecu(entry()), decimal=",")


def test_of_an_archive_the_latest_round_of_each_day_counts():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("C2_reganecu_20250603_18X", reganecu(entry(eur=9)))
        archive.writestr("A3_reganecuQH_20250603_18X", reganecu(entry(eur=1), title="reganecuQH"))
        archive.writestr("A1_reganecu_20250604_18X", reganecu(entry("04/06/2025;1", eur=2)))
        archive.writestr("A1_prdvsuqh_20250601_20250630", "prdvsuqh;\n*")
    assert [eur for eur, _ in sorted(imbalance(file.getvalue()).values())] == [-2, -1]


@pytest.mark.parametrize(
    "raw",
    [reganecu(entry())[:-1], reganecu(entry())[:70], reganecu(entry(signs=";")), reganecu(entry()[:30]), reganecu()],
)
def test_a_file_that_is_not_whole_is_refused_by_name(raw):
    with pytest.raises(BadInput, match=r"^f .*reganecu"):
        invoice(raw)


def test_it_is_no_series(tmp_path):
    (tmp_path / "f").write_bytes(reganecu(entry()))
    settings = portfolio(tmp_path, prices={"imbalance_surplus": {"source": "file", "path": "f"}})
    assert any("rvpp reconcile" in error for error in check(settings, DAY).errors)


@pytest.mark.parametrize("layout", ["reganecu", "reganecuQH"])
def test_the_public_samples(shared, layout):
    raw = (shared / f"samples/ree/C3_{layout}_20240501_demo").read_bytes()
    rows = [line.split(";") for line in raw.decode().splitlines() if ";DSV;3;" in line]
    ((eur, _),) = imbalance(raw).values()
    assert eur == pytest.approx(sum(float(row[7]) * int(row[14]) for row in rows))
    assert set(invoice(raw).ignored_segments_eur) == {"BS3", "CAD", "CFP", "RAD3"}
