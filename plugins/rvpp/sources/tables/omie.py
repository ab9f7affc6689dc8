"""OMIE's two price files, rewritten as an ordinary table of Spain's price."""

import re

from rvpp.errors import BadInput
from rvpp.sources.tables.cells import Cells, folded

HEADER = ["date", "period", "omie_price"]


def as_table(cells: Cells) -> Cells | None:
    """None if this is not one of OMIE's files."""
    title = next((folded(row[0]) for row in cells.rows if any(row)), "")
    if title == "marginalpdbc":
        # year;month;day;period;Portugal;Spain
        rows = [["-".join(row[:3]), row[3], row[5]] for row in cells.rows if len(row) > 5 and row[0].isdigit()]
    elif title.startswith("omie_mercado"):
        rows = _daily_report(cells)
    else:
        return None
    return Cells(cells.origin, [HEADER, *rows], None)


def _daily_report(cells: Cells) -> list[list[str]]:
    """The title holds the delivery day; then come a row of period labels and a row per quantity."""
    title, *rows = [row for row in cells.rows if any(row)]
    day = next((found for cell in title if (found := re.fullmatch(r"(\d\d)/(\d\d)/(\d{4})", cell))), None)
    prices = next((row for row in rows if re.match(r"precio_marginal.*espa", folded(row[0]))), None)
    if day is None or prices is None:
        raise BadInput(f"{cells.origin} has no delivery day or no Spanish marginal price. Download it again.")
    pairs = zip(rows[0][1:], prices[1:], strict=False)
    return [[f"{day[3]}-{day[2]}-{day[1]}", label, price] for label, price in pairs if label]
