"""`decomp check`."""

from pathlib import Path

from decomp.case import load_case
from decomp.case.summary import describe, remarks
from decomp.cli.display import print_json, print_table, say, warn
from decomp.results.wording import figure


def check(config: Path, settings: list[str], as_json: bool) -> None:
    case = load_case(config, settings)
    content = describe(case)
    warn(case.warnings)
    if as_json:
        return print_json(content)
    figures = ("least", "mean", "most")
    print_table(
        ["Series", "Steps", "Minutes", "Unit", *map(str.capitalize, figures)],
        (
            [
                key,
                f"{s['steps']:,}",
                f"{s['step_minutes']:g}",
                s["unit"],
                *(figure(s[name]) for name in figures),
            ]
            for key, s in content["series"].items()
        ),
    )
    for remark in remarks(content):
        say(remark)
    say(f"{case.name} is valid. Scenarios: {case.scenarios:,} of {case.days * 24:,g} h. Units: {len(case.generators)}.")
