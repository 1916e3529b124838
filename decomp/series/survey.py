"""Work out the keys that a meter file needs, for `decomp init`. What the file cannot settle is asked, or left open."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core.errors import InputError
from decomp.series.column import read_selection
from decomp.series.keys import CHOOSE, SeriesFile
from decomp.series.readings import Reading
from decomp.series.request import Request, Undecided, as_yaml
from decomp.series.sheets.meanings import Meaning, likeliest_load, meaning
from decomp.series.tables import Table, read_numbers
from decomp.series.units import is_energy, is_unit
from decomp.series.values.remedies import looks_like_totals
from decomp.series.values.selection import Selection, open_table, registers, select, stated_units
from decomp.series.zones import ZONES, time_zone

UNITS = ("kW", "kWh", "W", "Wh", "MW", "MWh")
_QUESTIONS = {
    "column": "Which column holds the load?",
    "where": "Which rows hold the load?",
    "rows": "Which table holds the load?",
    "stamps": "Which part of its step does a stamp mark?",
    "unit": "In which unit are the readings? An energy means energy per step.",
    "fill": "How should gaps be filled: on a straight line, with the previous reading, or with zero?",
    "timezone": "In which time zone is the site? Any name such as Europe/Paris will do, or an offset such as UTC+1.",
    "step_minutes": "The file has no time stamps. How many minutes does a row cover?",
}


@dataclass(frozen=True)
class Question:
    key: str
    text: str
    options: Sequence[str]

    def accepts(self, answer: str) -> bool:
        """A zone, a unit or a step need not be among the options."""
        if self.key == "timezone":
            try:
                return bool(time_zone(answer))
            except InputError:
                return False
        is_step = self.key == "step_minutes" and bool(re.fullmatch(r"[1-9]\d{0,3}", answer))
        return answer in self.options or is_step or (self.key == "unit" and is_unit(answer) and "/" not in answer)


Ask = Callable[[Question], str | None]
"""Returns None if there is nobody to ask."""


@dataclass(frozen=True)
class Choice:
    value: str | list[str]
    reason: str
    column: str = ""
    """For `where`."""


@dataclass
class Survey:
    path: Path
    ask: Ask
    choices: dict[str, Choice] = field(default_factory=dict)
    unanswered: list[Question] = field(default_factory=list)
    is_in_utc: bool = False
    _keys: dict[str, Any] = field(default_factory=dict)
    """To read with. For an open question that is its first option, so that the further ones come to light."""

    @property
    def request(self) -> Request:
        return Request(SeriesFile(file=str(self.path), **self._keys), Path(), "load", is_strict=True)

    def settle(self, key: str, value: str | list[str], reason: str, column: str = "") -> None:
        self._keys[key] = {column: value} if key == "where" else value
        self.choices[key] = Choice(value, reason, column)

    def forget_table(self) -> None:
        """What was settled for all of a sheet need not hold for a part of it."""
        for key in set(self.choices) - {"sheet"}:
            del self.choices[key], self._keys[key]
        self.unanswered.clear()

    def put(self, key: str, options: Sequence[str], problem: str = "", column: str = "") -> None:
        text = _QUESTIONS.get(key, f"What should `{key}` be?")
        question = Question(key, f"{problem} {text}" if problem else text, options)
        answer = self.ask(question)
        self.settle(key, answer or options[0], "as you chose", column)
        if answer is None:
            listed = ", ".join(map(as_yaml, options[:12])) + (", ..." if len(options) > 12 or key == "timezone" else "")
            self.choices[key] = Choice(CHOOSE, f"replace with one of: {listed}", column)
            self.unanswered.append(question)


def survey_file(path: Path, ask: Ask) -> Survey:
    """Read the file again and again, settling one key each time, until it reads or fails for good."""
    survey, table, reading = Survey(path, ask), None, None
    while reading is None:
        try:
            table = open_table(survey.request)
            selection = select(table, survey.request)
            if not _settled_more(survey, selection):
                reading = read_selection(selection, survey.request)
        except Undecided as doubt:
            # A gap may lie only in the column or the zone that stands in for an open one.
            if not doubt.options or doubt.key in survey.choices or (doubt.key == "fill" and survey.unanswered):
                break
            _resolve(survey, doubt, table)
            if doubt.key in ("sheet", "rows") and survey.unanswered:  # all else depends on it
                break
        except InputError:
            if table is None:
                raise
            break  # the config is still worth writing, and loading it shows the fault
    if reading is not None:
        _finish(survey, selection, reading)
    elif "unit" not in survey.choices and not (table and table.sheet.unit):
        survey.put("unit", UNITS)
    return survey


def _resolve(survey: Survey, doubt: Undecided, table: Table | None) -> None:
    options = doubt.options
    if doubt.key == "rows":
        survey.forget_table()
    if doubt.key == "column" and table is not None:
        options = [name for name in options if _may_be_readings(table, name)] or options
    likeliest = likeliest_load(options) if doubt.key in ("column", "where") and not (table and table.sheet.unit) else []
    # Rows under a label that says nothing may be a further part of the load.
    has_unknown = any(meaning(option) <= Meaning.UNKNOWN for option in options if option not in likeliest)
    if likeliest and (doubt.key == "column" or not has_unknown):
        others = ", ".join(as_yaml(option) for option in doubt.options[:10] if option not in likeliest)
        survey.settle(doubt.key, likeliest, f"the likeliest to be the load; the others: {others}", doubt.column)
    elif doubt.key == "cumulative":
        survey.settle("cumulative", "true", "the readings keep rising")
    else:
        problem = "" if doubt.key == "column" else str(doubt).partition("; ")[0] + "."
        survey.put(doubt.key, options, problem, doubt.column)


def _may_be_readings(table: Table, name: str) -> bool:
    """Not a meter's or a row's number, nor a step's length, unless its name says that it is the load."""
    if name not in map(table.label, table.columns) or meaning(name) != Meaning.UNKNOWN:
        return meaning(name) != Meaning.OTHER
    cells = table.cells(table.find(name, "column"))
    counts_rows = all(cell.isdecimal() for cell in cells) and (np.diff([float(cell) for cell in cells]) == 1).all()
    is_fixed = len(set(cells)) == 1 and bool(re.fullmatch(r"'?(\d{5,}|[01]|5|15|30|60|900|1800|3600)", cells[0]))
    return not (is_fixed or counts_rows)


def _settled_more(survey: Survey, selection: Selection) -> bool:
    """Settle the keys whose lack would raise no error."""
    table, before = selection.table, len(survey.choices)
    if table.sheet.unit:
        return False
    if selection.name and "column" not in survey.choices:
        if meaning(selection.name) <= Meaning.UNKNOWN:
            survey.settle("column", selection.name, "the column of readings")
        else:
            survey.put("column", [selection.name], f"`{selection.name}` does not sound like a load.")
    rivals = _rivals(survey, selection)
    units = stated_units(rivals[0].table, [rival.columns[0] for rival in rivals])
    stated = units[0] if len({unit and unit[0] for unit in units}) == 1 else None
    may_be_total = "cumulative" not in survey.choices and (not stated or is_energy(stated[0]))
    if may_be_total and all(_keeps_rising(rival, survey.request.spec) for rival in rivals):
        survey.settle("cumulative", "true", "the readings keep rising, as a meter's running total does")
    if stated and "/" not in stated[0] and "unit" not in survey.choices:
        survey.settle("unit", stated[0], f"found {stated[1]}")
    return len(survey.choices) > before


def _rivals(survey: Survey, selection: Selection) -> list[Selection]:
    """What the user may yet choose as the load. Only what holds for all of it can be settled."""
    options = {question.key: question.options for question in survey.unanswered}
    table = selection.whole if "where" in options and selection.name else selection.table
    columns = [
        [table.find(name, "column")] for name in options.get("column", ()) if name in map(table.label, table.columns)
    ]
    return [replace(selection, table=table, columns=own) for own in columns or [selection.columns]]


def _keeps_rising(selection: Selection, spec: SeriesFile) -> bool:
    table, stamps = selection.table, selection.stamps
    values = np.sum([read_numbers(table, table.cells(at), spec.decimal) for at in selection.columns], axis=0)
    if stamps and stamps.midnight is not None and len(stamps.wall) == len(values):
        values = values[np.lexsort((values, stamps.wall, registers(table, spec)))]
    return looks_like_totals(values)


def _finish(survey: Survey, selection: Selection, reading: Reading) -> None:
    if "unit" not in survey.choices and not reading.unit:
        units = [unit for unit in UNITS if is_energy(unit) or "cumulative" not in survey.choices]
        typical = "" if survey.unanswered else f"A typical reading is {np.median(reading.values):.6g}."
        survey.put("unit", units, typical)
    if selection.stamps is None and len(reading.values) not in (24, 8760, 8784):
        survey.put("step_minutes", ["60", "30", "15"])
    if reading.zone is None and reading.ahead is not None and not reading.ahead.any():
        question = Question("timezone", f"The stamps are in UTC. {_QUESTIONS['timezone']}", [*ZONES[:7], "UTC"])
        if answer := survey.ask(question):
            survey.settle("timezone", answer, "the site's clock, on which the tariff runs")
        survey.is_in_utc = not answer
