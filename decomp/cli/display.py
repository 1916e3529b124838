"""What the terminal shows. Answers go to standard output; progress and warnings to standard error."""

import json
import math
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from decomp.core.formatting import figure, percent
from decomp.results.record import Record, bounds_agree
from decomp.results.report import comparison, tables
from decomp.results.report.findings import findings
from decomp.results.report.wording import MOST_SHOWN, first_stage_rows, summary_rows
from decomp.results.result import Result

if TYPE_CHECKING:
    from decomp.engine.runtime.progress import Callback, Progress


def console(*, stderr: bool = False) -> Console:
    """Markup is off, because names such as `Price [EUR]` come from users' files."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(text: str) -> None:
    console().print(text, soft_wrap=True)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        console(stderr=True).print(f"Warning: {message}", style="yellow", soft_wrap=True)


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2, allow_nan=False), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for number, title in enumerate(header):
        table.add_column(title, justify="right" if number else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    screen = console()
    if not screen.is_terminal:  # a file has no right edge, so no figure is folded there
        screen.width = sys.maxsize
    screen.print(table)


def print_result(result: Result) -> None:
    print_table([result.name, result.method], summary_rows(result).items())
    _print_first_stage(result)
    for table in filter(
        None, (tables.sites(result), tables.congestion(result), tables.sensitivity(result), tables.size_map(result))
    ):
        say(table.title)
        print_table(table.header, table.in_words())
    for note in findings(result) + result.notes:
        say(note)


def _print_first_stage(result: Record) -> None:
    rows, left_out = first_stage_rows(result, MOST_SHOWN)
    if rows:
        print_table(["First stage", result.method], rows)
    if left_out:
        say(left_out)


def print_comparison(results: Sequence[Result]) -> None:
    print_table([results[0].name, *(result.method for result in results)], comparison.figure_rows(results))
    if sizes := comparison.size_rows(results):
        print_table(comparison.SIZE_HEADER, sizes)
    _print_first_stage(comparison.answer(results))
    notes = [f"{result.method}: {note}" for result in results for note in findings(result) + result.notes]
    for line in (*notes, comparison.AGREEMENT[bounds_agree(results)], comparison.speed_up(results).words):
        say(textwrap.fill(line, console().width, subsequent_indent="  ", break_on_hyphens=False))


@contextmanager
def live_progress() -> Iterator["Callback"]:
    """One line that updates on a terminal; elsewhere plain lines, at most about one a second."""
    screen = console(stderr=True)

    def text(line: "Progress") -> str:
        if line.phase == "analysis":
            return f"{line.seconds:6.1f} s  analysis"
        return (
            f"{line.seconds:6.1f} s  {line.phase:<10} round {line.iteration:<4} "
            f"bound {figure(line.bound):>10}  plan {figure(line.objective):>10}  gap {percent(line.gap)}"
        )

    if screen.is_terminal:
        with screen.status("Building the model") as status:
            yield lambda line: status.update(text(line))
        return

    shown = -math.inf

    def plain(line: "Progress") -> None:
        nonlocal shown
        if (abs(line.seconds - shown) >= 1 and line.phase != "analysis") or line.phase == "done":
            shown = -math.inf if line.phase == "done" else line.seconds
            screen.print(text(line), soft_wrap=True)

    yield plain
