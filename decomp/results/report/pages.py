"""One self-contained HTML page that a planner can hand on."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
import yaml

from decomp.core.formatting import percent
from decomp.results.record import Record, bounds_agree, penalties_of
from decomp.results.report import comparison, decision, wording
from decomp.results.report.assumptions import assumptions
from decomp.results.report.doubts import doubts
from decomp.results.report.findings import findings
from decomp.results.report.tables import tables_of
from decomp.site.case.resolving import config_as_solved
from decomp.site.case.summary import describe, remarks

LONGEST_CONFIG = 20_000
MOST_VALUES = 500
"""Of the first stage."""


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
        title=f"{subject} {result.name}",
        objective_label=wording.objective_label(result),
        first_stage=wording.first_stage_rows(result, MOST_VALUES),
        problem_remarks=wording.problem_remarks(result.problem),
        solver=wording.SOLVER_NAMES[result.solver],
        proof=wording.proof(result),
        findings=findings(result),
        penalties=penalties_of(result),
        baseline=wording.baseline(result),
        decision=decision,
        doubts=doubts(result) if result.is_battery else [],
        tables=tables_of(result) | ({"assumptions": assumptions(result.case)} if result.case else {}),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        inputs=inputs,
        remarks=remarks(inputs) if inputs else [],
        config=text if len(text) <= LONGEST_CONFIG else text[:LONGEST_CONFIG] + "\n… (whole in config.resolved.yaml)",
        **more,
    )
