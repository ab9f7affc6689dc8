"""Reads REE's list of settlement entries, `reganecu` and `reganecuQH`, alone or as many as a zip archive holds."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from rvpp.errors import BadInput
from rvpp.sources.formats.billed import Invoice
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.invoices import ADVICE, MOST_ROWS, added_up
from rvpp.sources.formats.operator_file import layout_faults, records
from rvpp.tables.archives import unpacked
from rvpp.tables.grid import read_grid
from rvpp.tables.problems import TableRefused
from rvpp.tables.read import parse_table
from rvpp.tables.schema import Column, Options, Schema, Type
from rvpp.tables.sheet import Sheet
from rvpp.values import decode

IMBALANCE = "DSV"
"""The one segment that a statement has. Others, such as BS3, are shares of the system's costs."""
_FIELDS = {"day": 1, "unit": 3, "mwh": 4, "eur": 8, "segment": 11, "eur_sign": 15, "mwh_sign": 16}
"""Counted from 1. Amounts have no sign of their own."""
_NUMBERS = ("mwh", "eur", "eur_sign", "mwh_sign")
_SCHEMA = Schema(
    (
        Column("day", Type.DAY, required=True),
        Column("unit"),
        Column("segment"),
        *(Column(name, Type.QUANTITY) for name in _NUMBERS),
    )
)
_HALF_DIGITS = {"imbalance_eur": 0.005, "net_imbalance_mwh": 0.0005}


def layout_of(raw: bytes) -> str | None:
    """Returns `reganecu` or `reganecuQH` if the file's first line says so."""
    title = re.match(r'(?i)\s*"?reganecu(qh)?"?\s*(?:[;,\t]|$)', decode(raw[:200]).lstrip().partition("\n")[0])
    return title and ("reganecuQH" if title[1] else "reganecu")


def read_entries(raw: bytes, options: Options) -> pd.DataFrame | None:
    """Returns the signed entries, or None for any other file. Of an archive, each day's latest round counts."""
    members = unpacked(raw, options.origin)
    files = {}
    for origin, content in (members or {options.origin: raw}).items():
        name = published_as(origin)
        if layout := layout_of(content):
            rank = (name.version if name else (), layout, origin)
            files[rank] = _entries(content, layout, replace(options, origin=origin))
        elif name and name.kind == "reganecu" and not content.strip():
            raise BadInput(f"{origin} is empty, so it may have been cut short. Download it again.")
    if members and not files:
        raise BadInput(f"{options.origin} is a zip archive without a reganecu. If it holds an invoice, unpack that.")
    if not files:
        return None
    entries = pd.concat([files[rank].assign(file=order) for order, rank in enumerate(sorted(files))], ignore_index=True)
    if entries.empty:
        raise BadInput(f"{options.origin} is a reganecu without entries, so there is nothing to compare.")
    return entries[entries["file"] == entries.groupby(["day", "unit", "segment"])["file"].transform("max")]


def imbalance_units(entries: pd.DataFrame) -> list[str]:
    """Returns REE's codes for those who are billed for imbalance."""
    return sorted(entries["unit"][entries["segment"] == IMBALANCE].unique())


def as_invoice(entries: pd.DataFrame, our_names: Mapping[str, str]) -> Invoice:
    """Returns the imbalance in the statement's columns. In `our_names`, an empty one is the whole portfolio."""
    is_imbalance = entries["segment"] == IMBALANCE
    rows = entries[is_imbalance].rename(columns={"eur": "imbalance_eur", "mwh": "net_imbalance_mwh"})
    rows["unit"] = [our_names.get(code, code) for code in rows["unit"]]
    others_eur = entries[~is_imbalance].groupby("segment")["eur"].sum()
    return Invoice(
        added_up(rows, pd.DataFrame(_HALF_DIGITS, index=rows.index)),
        span=(entries["day"].min().date(), entries["day"].max().date()),
        ignored_segments_eur={str(segment): round(eur, 2) + 0.0 for segment, eur in others_eur.items()},
    )


def _entries(raw: bytes, layout: str, options: Options) -> pd.DataFrame:
    grid = replace(read_grid(raw, options.origin, None, MOST_ROWS), decimal=".")
    with layout_faults(options.origin, layout):
        lines = records(grid, tuple(str(number) for number in range(1, max(_FIELDS.values()) + 1)))
        lines = lines[~lines["1"].str.fullmatch(r"\d{4}")]  # The time of issue.
        sheet = Sheet.of(grid, {name: lines[str(number)] for name, number in _FIELDS.items()})
        table = parse_table(sheet, _SCHEMA, replace(options, day_first=options.day_first is not False))
        for problem in table.problems:
            if problem.line:
                raise TableRefused(problem, options.origin, ADVICE)
        entries = table.frame.fillna(dict.fromkeys(_NUMBERS, 0.0))
        lacks_a_sign = (entries["eur"] != 0) & (entries["eur_sign"].abs() != 1)
        lacks_a_sign |= (entries["mwh"] != 0) & (entries["mwh_sign"].abs() != 1)
        is_faulty = (entries["segment"] == "") | ((entries["segment"] == IMBALANCE) & lacks_a_sign)
        if is_faulty.any():
            raise ValueError(f"line {is_faulty.idxmax()} lacks its segment in field 11, or a sign in field 15 or 16")
    return entries.assign(eur=entries["eur"] * entries["eur_sign"], mwh=entries["mwh"] * entries["mwh_sign"])
