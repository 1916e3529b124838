"""`decomp init`."""

import shlex
import sys
from pathlib import Path

import typer

from decomp.cli.display import say, warn
from decomp.core.errors import InputError
from decomp.series.keys import CHOOSE
from decomp.series.request import as_yaml
from decomp.series.survey import Question, Survey, survey_file
from decomp.site.case.summary import describe, load_in_words, remarks
from decomp.site.case.template import config_text
from decomp.sources.loading import load_case


def init(data: Path | None, out: Path) -> None:
    if out.exists():  # before any question is asked
        raise InputError(f"{out}: exists; name another file with --out")
    survey = survey_file(data, _ask) if data else None
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(config_text(survey, out.parent))
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; name another file with --out") from None
    if survey:
        _show_choices(survey)
    name = shlex.quote(str(out))
    if survey and survey.unanswered:
        say(f"Wrote {out}. It will not run until you replace each {CHOOSE} in it. Then: `decomp check {name}`.")
    elif _show_reading(out, has_data=bool(data)):
        say(f"Wrote {out}. Its prices are examples, so put in your own. Then: `decomp run {name} --out results`.")
    else:
        say(f"Wrote {out}, which does not run yet. Mend what the warning names. Then: `decomp check {name}`.")


def _ask(question: Question) -> str | None:
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return None
    # Letters, because columns and steps may be called by numbers.
    lettered = dict(zip("abcdefghijklmnopqrstuvwxyz", question.options, strict=False))
    say("\n".join([question.text, *(f"  {letter}) {option}" for letter, option in lettered.items())]))
    while True:
        answer = typer.prompt("Type a letter or the answer").strip()
        if question.accepts(answer := answer if answer in question.options else lettered.get(answer, answer)):
            return answer
        say(f"`{answer}` does not answer that.")


def _show_choices(survey: Survey) -> None:
    for key, choice in survey.choices.items():
        if choice.value != CHOOSE:
            value = choice.value if key == "cumulative" else as_yaml(choice.value)
            say(f"load.{key}: {value} ({choice.reason}).")
    for question in survey.unanswered:
        warn([f"load.{question.key} is open. {question.text} Options: {', '.join(question.options[:12])}."])


def _show_reading(config: Path, *, has_data: bool) -> bool:
    try:
        case = load_case(config)
    except InputError as error:
        warn([f"the config needs a change before it runs: {error}"])
        return False
    warn(case.warnings)
    if has_data:
        say("\n".join([*remarks(describe(case)), load_in_words(case)]))
    return True
