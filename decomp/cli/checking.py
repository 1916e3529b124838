"""`decomp check`."""

from decomp.cli.display import print_json, print_table, say, warn
from decomp.core.formatting import figure
from decomp.results.report.wording import problem_remarks
from decomp.site.case import Case
from decomp.site.case.summary import describe, load_in_words, remarks
from decomp.sources.loading import AnyCase
from decomp.sources.smps import SmpsCase, summary


def check(case: AnyCase, as_json: bool) -> None:
    if not isinstance(case, Case):
        return _check_program(case, as_json)
    content = describe(case)
    warn(case.warnings)
    if as_json:
        return print_json(content)
    figures = ("least", "mean", "most")
    print_table(
        ["Series", "Steps", "Minutes", "Unit", *map(str.capitalize, figures)],
        (
            [key, f"{s['steps']:,}", f"{s['step_minutes']:g}", s["unit"], *(figure(s[name]) for name in figures)]
            for key, s in content["series"].items()
        ),
    )
    for remark in (*remarks(content), load_in_words(case)):
        say(remark)
    scenarios = f"{case.scenarios:,} of {case.days * 24:,g} h"
    say(f"{case.name} is valid. Scenarios: {scenarios}. Generators: {len(case.generators)}.")


def _check_program(case: AnyCase, as_json: bool) -> None:
    from decomp.api import source_of  # slow to import
    from decomp.engine.runtime.search import Search

    source = source_of(case)
    program = source.compile(Search(case.config.solver)).program  # refuses what would not be solved faithfully
    warnings = [*case.warnings, *source.warnings]
    content, notes = {"stages": summary.stage_sizes(~program.own_rows(), program.shared, program.template.integer)}, []
    if isinstance(case, SmpsCase):
        content, notes = summary.describe(case), [summary.scenario_note(case)]
    warn(warnings)
    if as_json:
        return print_json({"name": case.name, "series": {}, **content, "warnings": warnings})
    print_table(
        ["Stage", "Rows", "Columns", "Integers"],
        ([stage.capitalize(), *(f"{count:,}" for count in size.values())] for stage, size in content["stages"].items()),
    )
    for remark in (*problem_remarks(content), *notes, f"{case.name} is valid."):
        say(remark)
