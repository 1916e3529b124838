"""What the terminal shows. Answers go to standard output; progress and warnings to standard error."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from decomp.results.result import Result
from decomp.results.wording import figure, findings, percent, summary_rows

if TYPE_CHECKING:
    from decomp.methods.search import Callback, Progress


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
    console().print(table)


def print_results(results: Sequence[Result]) -> None:
    columns = [summary_rows(result) for result in results]
    labels = max(columns, key=len)
    print_table(
        [results[0].name, *(result.method for result in results)],
        ([label, *(column.get(label, "-") for column in columns)] for label in labels),
    )
    for result in results:
        for note in findings(result) + result.notes:
            say(f"{result.method}: {note}" if len(results) > 1 else note)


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
