"""`decomp check`."""

from pathlib import Path

from decomp.cli.display import print_json, print_table, say, warn
from decomp.core.formatting import figure
from decomp.results.report.wording import problem_remarks
from decomp.site.case.summary import describe, load_in_words, remarks
from decomp.sources.loading import load_case
from decomp.sources.smps import SmpsCase, summary


def check(config: Path, settings: list[str], as_json: bool) -> None:
    case = load_case(config, settings)
    if isinstance(case, SmpsCase):
        return _check_smps(case, as_json)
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
    for remark in (*remarks(content), load_in_words(case)):
        say(remark)
    scenarios = f"{case.scenarios:,} of {case.days * 24:,g} h"
    say(f"{case.name} is valid. Scenarios: {scenarios}. Generators: {len(case.generators)}.")


def _check_smps(case: SmpsCase, as_json: bool) -> None:
    from decomp.sources.smps.compiling import compile_smps  # slow to import

    compile_smps(case)  # refuses the figures that a solver would drop
    content = summary.describe(case)
    warn(case.warnings)
    if as_json:
        return print_json({"name": case.name, "series": {}, **content, "warnings": list(case.warnings)})
    print_table(
        ["Stage", "Rows", "Columns", "Integers"],
        ([stage.capitalize(), *(f"{count:,}" for count in size.values())] for stage, size in content["stages"].items()),
    )
    for remark in (*problem_remarks(content), summary.scenario_note(case), f"{case.name} is valid."):
        say(remark)
