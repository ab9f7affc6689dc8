"""Bills as workbooks: an owner's with the periods behind it, and the desk's with every bill's lines."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from rvpp.account.bill import LINES, RESERVE, Bill, BilledDay
from rvpp.account.billing import day_ahead_eur_mwh, valued_imbalances, waiting_contracts
from rvpp.account.postings import TRADED, Ledger
from rvpp.account.settlement import Settlement
from rvpp.arrays import Array
from rvpp.desk.billed_days import day_behind
from rvpp.desk.bills import DeskMonth
from rvpp.market.calendar import MADRID
from rvpp.portfolio.model import Portfolio
from rvpp.report.views.bills import Item, bill_data, bridge_of, items_of, notes_of, shares_of
from rvpp.report.workbook import Row, workbook


def owners_workbook(portfolio: Portfolio, bill: Bill) -> bytes:
    data = bill_data(bill)
    heading = f"{bill.owner}, {bill.month:%Y-%m}, {bill.status}"
    for_information = [
        Item("Netting saved", "against a balance party of its own", data["netting_saved_eur"]),
        Item("Generation tax", "for information, and not taken off", data["tax_eur"]),
    ]
    summary = _rows([*items_of(bill), Item("Due", heading, bill.due_eur), *for_information])
    days = {day: billed for day, billed in bill.days.items() if billed.units}
    sheets = {
        "Bill": [*summary, *_note_rows(notes_of(bill))],
        "Days": [_day_row(bill, day, billed) for day, billed in days.items()],
        "Quarter-hours": [row for day, billed in days.items() for row in _period_rows(portfolio, bill, day, billed)],
    }
    return workbook(sheets, heading)


def desks_workbook(month: DeskMonth) -> bytes:
    heading = f"{month.portfolio}, {month.month:%Y-%m}" + (", SIMULATED" if month.simulated else "")
    whole = Item("The portfolio", heading, month.portfolio_eur)
    bills: list[Row] = [
        {
            "owner": bill.owner,
            "status": bill.status,
            **{f"{key}_eur": bill.lines_eur[key] for key in LINES},
            "due_eur": bill.due_eur,
        }
        for bill in month.bills
    ]
    waiting = _note_rows([f"{day} {why}." for day, why in month.waiting.items()])
    return workbook(
        {"Month": [*_rows([*shares_of(month), whole, *bridge_of(month)]), *waiting], "Bills": bills}, heading
    )


def _rows(items: Sequence[Item]) -> list[Row]:
    return [{"line": item.label, "detail": item.detail, "eur": item.eur} for item in items]


def _note_rows(notes: Sequence[str]) -> list[Row]:
    return [{"line": "Note", "detail": note, "eur": None} for note in notes]


def _day_row(bill: Bill, day: date, billed: BilledDay) -> Row:
    return {
        "day": day,
        "status": "provisional" if day in bill.waiting else "settled",
        "output_mwh": billed.amounts.output_mwh,
        **{f"{key}_eur": eur for key, eur in billed.amounts.lines_eur.items()},
    }


def _period_rows(portfolio: Portfolio, bill: Bill, day: date, billed: BilledDay) -> Iterator[Row]:
    """Yields a row for each unit and period. What waits for a unit's meter is left empty."""
    then, settlement = day_behind(portfolio, day, billed.revision)
    then = then.with_units(lambda unit: unit.replace(owner=bill.owner if unit.name in billed.units else None))
    by_unit = settlement.ledger.by_unit(unit.name for unit in then.units)
    valued = valued_imbalances(then, settlement, by_unit)
    starts = [start.astimezone(MADRID).isoformat(timespec="minutes") for start in settlement.facts.delivery.starts]
    for unit in billed.units:
        columns = _columns(bill, settlement, unit, by_unit[unit], *valued[unit])
        for period, start in enumerate(starts):
            cells = {key: float(values[period].round(6)) + 0.0 for key, values in columns.items()}
            yield {
                "start": start,
                "unit": unit,
                **{key: None if np.isnan(cell) else cell for key, cell in cells.items()},
            }


def _columns(
    bill: Bill, settlement: Settlement, unit: str, own: Ledger, alone_eur: Array, at_day_ahead_eur: Array
) -> dict[str, Array]:
    terms = bill.terms.owner
    nothing = np.zeros(own.periods)
    is_measured = unit not in settlement.unmeasured
    waiting = waiting_contracts(settlement, unit)
    by_rule_eur = {"netted": own.eur("imbalance"), "alone": alone_eur, "none": nothing}
    metered = {
        "output_mwh": own.output_mwh(),
        "imbalance_mwh": own.mwh("imbalance"),
        "imbalance_eur": by_rule_eur[terms.imbalance],
        "fee_eur": -terms.fee_eur_mwh * own.output_mwh(),
    }
    return {
        "day_ahead_eur_mwh": day_ahead_eur_mwh(settlement),
        "traded_mwh": own.mwh(*TRADED),
        "energy_eur": own.eur(*TRADED) + (at_day_ahead_eur if is_measured and terms.imbalance == "none" else 0),
        "reserve_eur": own.eur(*RESERVE),
        "contracts_eur": Ledger((entry for entry in own.postings if entry.contract not in waiting), own.periods).eur(
            "contracts"
        ),
        **(metered if is_measured else dict.fromkeys(metered, nothing + np.nan)),
    }
