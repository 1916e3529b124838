"""One self-contained HTML page that a planner can hand on."""

import base64
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
import yaml

from decomp.case.summary import describe, remarks
from decomp.results import wording
from decomp.results.result import Result

LONGEST_CONFIG = 20_000


def report_page(result: Result, images: Mapping[str, bytes], config: dict[str, Any] | None) -> str:
    """`images` are PNG files by name. Every name from a user's file is escaped."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"figure": wording.figure, "percent": wording.percent}
    template = environment.from_string(resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8"))
    inputs = describe(result.case) if result.case else None
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None) if config else ""
    return template.render(
        result=result,
        money=result.units["currency"] or "",
        power=result.units["power"],
        solver=wording.SOLVER_NAMES[result.solver],
        proof=wording.proof(result),
        findings=wording.findings(result),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        inputs=inputs,
        remarks=remarks(inputs) if inputs else [],
        config=text if len(text) <= LONGEST_CONFIG else text[:LONGEST_CONFIG] + "\n… (whole in config.resolved.yaml)",
    )
