"""Says what each of the operators' files is that gives no series by itself, so that a message can name it."""

import re

from rvpp.tables.words import folded
from rvpp.values import decode

ANNULMENTS = {
    "omanulaintra": "OMIE's list of annulled periods",
    "osanulaintra": "REE's list of annulled periods",
    "osanulaintrapt": "REN's list of annulled periods",
}
UNREAD = {
    "pibcic": "the trades of one round of the continuous market",
    "pibcice": "the trades of one round of the continuous market, by company",
    "pibcac": "the running total after one round of the continuous market",
    "phfc": "REE's programme after one round of the continuous market",
    "precios_pibcic": "the prices of the continuous market",
    "trades": "the public list of the continuous market's trades",
    "orders": "the public list of the continuous market's orders",
    "pibcie": "an intraday auction's trades by company",
    "pdbce": "the day-ahead auction's trades by company",
    **dict.fromkeys(("pdbc_tot", "pdbc_stota", "pdbf_tot", "pibci_tot", "phf_tot"), "the whole market's totals"),
    **dict.fromkeys(("curva_pbc", "curva_pibc"), "an auction's curves of supply and demand"),
}
OF_TRADES = ("pibcic", "trades")
"""Those give no series, and go into the book of trades."""
_REPORTS = {"mercado_continuo": "precios_pibcic", "transacciones": "trades", "ofertas_.*(xbid|continuo)": "orders"}
"""By the words in their title."""


def described(kind: str) -> str:
    """Returns what a file of that kind is, as the rest of a sentence that starts 'The file is'."""
    if kind in ANNULMENTS:
        return f"{ANNULMENTS[kind]} ({kind}), which counts only as a file beside an intraday auction's results"
    if kind in OF_TRADES:
        return f"a {kind} file, with {UNREAD[kind]}, which only `path` in [trades] takes"
    if kind in UNREAD:
        return f"a {kind} file, with {UNREAD[kind]}, which rvpp does not read"
    if kind.startswith("i90dia"):
        return f"REE's {kind.upper()}, which does not hold this series"
    return f"a {kind} file, which does not hold this series"


def title_of(raw: bytes) -> str:
    """Returns a text file's first line in plain letters, which for most of OMIE's files is their kind."""
    title = folded(decode(raw[:2000]).lstrip().partition("\n")[0])
    if title.startswith("omie_mercado"):
        return next((kind for words, kind in _REPORTS.items() if re.search(words, title)), title)
    return title
