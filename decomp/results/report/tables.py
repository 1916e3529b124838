"""The report's tables of money. Each is a header, and rows of a label and figures."""

from typing import Any, NamedTuple

import numpy as np

from decomp.results.record import Record
from decomp.results.report.wording import name_of

CHARGES = {
    "import": "Energy",
    "energy_tiers": "Energy tiers",
    "demand_charges": "Demand",
    "fixed_charges": "Fixed",
    "minimum_charge": "Minimum",
    "export": "Export",
}


class MoneyTable(NamedTuple):
    header: list[str]
    rows: list[tuple[str, list[float | None]]]
    """The last one is a total."""


def bill_by_charge(result: Record) -> MoneyTable | None:
    if not result.bill_today:
        return None
    rows = [
        (label, [sum(bill["charges"].get(term, ())) for bill in (result.bill_today, result.bill)])
        for term, label in CHARGES.items()
        if term in result.bill["charges"]
    ]
    rows.append(("Total", np.sum([amounts for _, amounts in rows], axis=0).tolist()))
    return MoneyTable(
        ["Charge", "Today", "New", "Saving"], [(label, [old, new, old - new]) for label, (old, new) in rows]
    )


def bill_by_month(result: Record) -> MoneyTable | None:
    """Today's beside the new one, where today's is known."""
    if not result.bill:
        return None
    bills = {"today": result.bill_today, "new": result.bill} if result.bill_today else {"": result.bill}
    terms = [term for term in CHARGES if term in result.bill["charges"]]
    columns: dict[str, Any] = {}
    for term in terms if len(terms) > 1 else ():
        columns |= {f"{CHARGES[term]} {when}": bill["charges"][term] for when, bill in bills.items()}
    columns |= {f"Bill {when}": np.sum(list(bill["charges"].values()), axis=0) for when, bill in bills.items()}
    totals: list[float | None] = [float(sum(amounts)) for amounts in columns.values()]
    columns |= {f"Peak {when} ({result.units['power']})": bill["peak"] for when, bill in bills.items()}
    rows = [(month, [column[at] for column in columns.values()]) for at, month in enumerate(result.bill["months"])]
    return MoneyTable(["Month", *columns], [*rows, ("All", totals + [max(bill["peak"]) for bill in bills.values()])])


def cash_flows(result: Record) -> MoneyTable | None:
    if not (result.economics.get("investment") and result.economics.get("cash_flows")):
        return None
    columns = {name: amounts for name, amounts in result.economics["cash_flows"].items() if any(amounts)}
    rows = [(str(year), list(amounts)) for year, amounts in enumerate(zip(*columns.values(), strict=True))]
    return MoneyTable(["Year", *map(name_of, columns)], [*rows, ("Total", list(map(sum, columns.values())))])
