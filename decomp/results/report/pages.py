"""One self-contained HTML page that a planner can hand on."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jinja2
import numpy as np
import yaml

from decomp.core.formatting import percent
from decomp.results.record import Record, bounds_agree, penalties_of
from decomp.results.report import comparison, wording
from decomp.results.report.findings import findings
from decomp.site.case.resolving import config_as_solved
from decomp.site.case.summary import describe, remarks

LONGEST_CONFIG = 20_000
MOST_VALUES = 500
"""Of the first stage."""
CHARGES = {
    "import": "Energy",
    "energy_tiers": "Energy tiers",
    "demand_charges": "Demand",
    "fixed_charges": "Fixed",
    "minimum_charge": "Minimum",
    "export": "Export",
}


def report_page(result: Record, images: Mapping[str, bytes]) -> str:
    """`images` are PNG files by name."""
    return _page("report.html.jinja", result, images, run_id=result.run_id, warnings=result.warnings)


def comparison_page(results: Sequence[Record], images: Mapping[str, bytes], run_id: str | None) -> str:
    """The report of the comparison's answer, with the methods side by side."""
    agree = bounds_agree(results)
    return _page(
        "comparison.html.jinja",
        comparison.answer(results),
        images,
        run_id=run_id,
        warnings=list(dict.fromkeys(line for result in results for line in result.warnings)),
        results=results,
        agree=agree,
        agreement=comparison.AGREEMENT[agree],
        speed_up=comparison.speed_up(results).words,
        figure_rows=comparison.figure_rows(results),
        size_header=comparison.SIZE_HEADER,
        size_rows=comparison.size_rows(results),
    )


def _page(template: str, result: Record, images: Mapping[str, bytes], **more: Any) -> str:
    """Every name from a user's file is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("decomp.results.report", "."),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"figure": wording.figure_for(result), "percent": percent, "name": wording.name_of}
    # The page is handed on, so it names files as the config does and not by their place on this machine.
    config = config_as_solved(result.case).model_dump(mode="json", exclude_defaults=True) if result.case else None
    inputs = describe(result.case) if result.case else None
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None) if config else ""
    subject = "Solution of" if not result.is_battery else "Sizes for" if result.capacities else "Battery size for"
    return environment.get_template(template).render(
        result=result,
        money=result.units.get("currency") or "",
        power=result.units.get("power") or "",
        title=f"{subject} {result.name}",
        objective_label=wording.objective_label(result),
        other_sizes=wording.other_sizes(result),
        first_stage=wording.first_stage_rows(result, MOST_VALUES),
        problem_remarks=wording.problem_remarks(result.problem),
        solver=wording.SOLVER_NAMES[result.solver],
        proof=wording.proof(result),
        findings=findings(result),
        penalties=penalties_of(result),
        has_penalties_in_saving=wording.has_penalties_in_saving(result),
        baseline=wording.baseline(result),
        by_charge=_bill_by_charge(result),
        by_month=_bill_by_month(result),
        cash_flows=_cash_flows(result),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        inputs=inputs,
        remarks=remarks(inputs) if inputs else [],
        config=text if len(text) <= LONGEST_CONFIG else text[:LONGEST_CONFIG] + "\n… (whole in config.resolved.yaml)",
        **more,
    )


class MoneyTable(NamedTuple):
    header: list[str]
    rows: list[tuple[str, list[float | None]]]
    """Each is a label and figures. The last one is a total."""


def _bill_by_charge(result: Record) -> MoneyTable | None:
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


def _bill_by_month(result: Record) -> MoneyTable | None:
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


def _cash_flows(result: Record) -> MoneyTable | None:
    if not (result.economics.get("investment") and result.economics.get("cash_flows")):
        return None
    columns = {name: amounts for name, amounts in result.economics["cash_flows"].items() if any(amounts)}
    rows = [(str(year), list(amounts)) for year, amounts in enumerate(zip(*columns.values(), strict=True))]
    return MoneyTable(["Year", *map(wording.name_of, columns)], [*rows, ("Total", list(map(sum, columns.values())))])
