"""Bills as the command, the API and the pages show them."""

from typing import Any, NamedTuple

from rvpp.account.bill import LINES, NO_TAX_INVOICE, Bill, cents, in_cents
from rvpp.account.charges import CHARGES
from rvpp.desk.bills import DeskMonth

Data = dict[str, Any]
_RULES = {
    "netted": "at the price that the whole portfolio got",
    "alone": "as a balance party of its own",
    "none": "borne by the desk, and energy is paid as metered",
}


class Item(NamedTuple):
    """One printed line of a sum."""

    label: str
    detail: str
    eur: float


def bill_data(bill: Bill) -> Data:
    total = bill.total
    return {
        "portfolio": bill.portfolio,
        "owner": bill.owner,
        "month": f"{bill.month:%Y-%m}",
        "status": bill.status,
        "closed": bill.closed_at is not None,
        "provisional": bill.is_provisional,
        "due_eur": bill.due_eur,
        "lines_eur": bill.lines_eur,
        "contracts_eur": in_cents(total.contracts_eur),
        "charges_eur": in_cents(total.charges_eur),
        "corrections": [{"day": entry.day, "cause": entry.cause, "eur": entry.eur} for entry in bill.corrections],
        "imbalance": bill.terms.owner.imbalance,
        "netting_saved_eur": cents(total.netting_saved_eur),
        "tax_eur": cents(max(total.tax_eur, 0)),
        "output_mwh": round(total.output_mwh, 3),
        "units": sorted({unit for day in bill.days.values() for unit in day.units}),
        "days": sum(bool(day.units) for day in bill.days.values()),
        "waiting": bill.waiting,
        "simulated": bill.simulated,
        "notes": notes_of(bill),
        "closed_at": bill.closed_at,
        "closed_by": bill.closed_by,
    }


def desk_month_data(month: DeskMonth) -> Data:
    sums = month.model_dump(exclude={"bills", "month"})
    return sums | {
        "month": f"{month.month:%Y-%m}",
        "bills_eur": month.bills_eur,
        "portfolio_eur": month.portfolio_eur,
        "bills": [bill_data(bill) for bill in month.bills],
    }


def notes_of(bill: Bill) -> list[str]:
    labels = {
        "SIMULATED: these figures come from simulated data.": bill.simulated,
        "It counts backfilled days, for which no bid was sent.": bill.backfilled,
    }
    return [
        *(label for label, holds in labels.items() if holds),
        *(f"{day} {why}." for day, why in bill.waiting.items()),
        *bill.notes,
        NO_TAX_INVOICE,
    ]


def items_of(bill: Bill) -> list[Item]:
    """Returns the lines that add up to what is due. Each contract, charge and correction has its own."""
    total = bill.total
    terms = bill.terms.owner
    fees = [f"{terms.fee_eur_mwh:g} EUR/MWh on {total.output_mwh:,.1f} MWh"] if terms.fee_eur_mwh else []
    fees += [f"{-bill.monthly.fee_eur:,.2f} EUR a month"] if bill.monthly.fee_eur else []
    details = {"imbalance": _RULES[terms.imbalance], "fee": ", and ".join(fees)}

    def line(key: str) -> Item:
        return Item(LINES[key], details.get(key, ""), bill.lines_eur[key])

    return [
        *map(line, ("energy", "reserve", "imbalance")),
        *(Item("Contract", name, eur) for name, eur in in_cents(total.contracts_eur).items()),
        line("fee"),
        *(Item(CHARGES[name], "", eur) for name, eur in in_cents(total.charges_eur).items() if eur),
        *(Item(f"Correction of {entry.day}", entry.cause, entry.eur) for entry in bill.corrections),
    ]


def shares_of(month: DeskMonth) -> list[Item]:
    """Returns who gets the portfolio's money."""
    return [
        Item("The owners' bills", "", month.bills_eur),
        Item("Units without an owner", "", month.unowned_eur),
        Item("The desk's margin", "fees, and imbalance by the agreed rules", month.margin_eur),
    ]


def bridge_of(month: DeskMonth) -> list[Item]:
    """Returns the way from the statement's net profit to the same money."""
    steps = [
        Item("Running cost", "which no bill takes off", month.running_eur),
        Item("The operators' charges", "", month.charges_eur),
        Item("Provisional", "days that wait for a meter", month.provisional_eur),
        Item("Carried between months", "corrections, less changes since closing", month.carried_eur),
    ]
    return [Item("Net profit", "of the statement", month.net_eur), *(step for step in steps if step.eur)]
