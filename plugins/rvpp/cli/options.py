"""Arguments that several commands share."""

import math
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.market.calendar import as_day, days_between

REPORTS = Path("reports")


def day(text: str) -> date:
    try:
        return as_day(text)
    except BadInput as error:
        raise typer.BadParameter(str(error)) from None


def require_in_order(first: date, last: date) -> None:
    days_between(first, last)


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a finite number.")
    return value


def words(text: str) -> list[str]:
    if not (found := [word.strip() for word in text.split(",") if word.strip()]):
        raise typer.BadParameter("give at least one, separated by commas.")
    return found


PortfolioFile = Annotated[Path, typer.Argument(metavar="PORTFOLIO", help="A portfolio file, or its folder.")]
ProblemFile = Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file.")]
First = Annotated[date, typer.Option("--from", parser=day, metavar="DAY", help="The first delivery day.")]
Last = Annotated[date, typer.Option("--to", parser=day, metavar="DAY", help="The last delivery day, included.")]
Day = Annotated[
    date | None, typer.Option("--day", parser=day, metavar="DAY", help="By default the next one whose gate is open.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Reports = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where the HTML report goes.")]
Settlement = Annotated[Literal["penalty", "dual"] | None, typer.Option(help="By default the portfolio's.")]
Gate = Annotated[Market, typer.Option("--market", help="Which auction.")]
Who = Annotated[str | None, typer.Option("--by", help="Who says so. By default, your login name.")]
Why = Annotated[str, typer.Option("--note", help="Why.")]
Backfilled = Annotated[bool, typer.Option("--backfilled", help="Also count days whose bids were never sent.")]
