"""The stoch file: its INDEP, BLOCKS and SCENARIOS sections, as the file states them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from decomp.sources.smps.core import Core
from decomp.sources.smps.lines import Line, parse_file
from decomp.sources.smps.periods import Periods
from decomp.sources.smps.places import Place, entry_places, in_words, named_places, starts_with_code

SECTIONS = ("INDEP", "BLOCKS", "SCENARIOS")
UNSUPPORTED = ("NODES", "DISTRIB", "CHANCE", "ICC", "SIMPLE", "ROBUST", "PLINQUAD")
OPERATIONS = ("REPLACE", "ADD", "MULTIPLY")
DISTRIBUTIONS = {"INDEP": ("DISCRETE", "NORMAL", "UNIFORM"), "BLOCKS": ("DISCRETE",), "SCENARIOS": ("DISCRETE",)}


class Outcome(NamedTuple):
    probability: float
    """For a continuous distribution, its second parameter."""
    parent: int | None
    """The earlier outcome whose figures stand where this one has none. Without one, the core's do."""
    figures: dict[Place, float]


@dataclass
class RandomElement:
    """One random figure, one block, or all scenarios."""

    line: Line
    distribution: str
    operation: str
    outcomes: list[Outcome] = field(default_factory=list)
    names: dict[str, int] = field(default_factory=dict)
    lines: dict[Place, Line] = field(default_factory=dict)
    """Where each place is first named."""


def read_stoch(path: Path, core: Core, periods: Periods) -> list[RandomElement]:
    stated = parse_file(path, ("STOCH", "NAME", *SECTIONS, *UNSUPPORTED), partial(_StochParser, core, periods))
    return list(stated.sources.values())


class _StochParser:
    def __init__(self, core: Core, periods: Periods, lines: Iterator[Line]) -> None:
        self._core, self._periods = core, periods.names
        self.sources: dict[object, RandomElement] = {}
        self._section = self._distribution = self._operation = ""
        self._open: RandomElement | None = None
        for line in lines:
            if line.header:
                self._header(line, line.header)
            elif not self._section:
                raise line.unknown(line.fields[0], "section of a stoch file", SECTIONS)
            elif self._section == "INDEP":
                self._independent(line)
            elif self._section == "BLOCKS" and starts_with_code(core, line, "BL"):
                self._block(line)
            elif self._section == "SCENARIOS" and starts_with_code(core, line, "SC"):
                self._scenario(line)
            else:
                self._figures(line)

    def _header(self, line: Line, header: str) -> None:
        if header in UNSUPPORTED:
            raise line.error(f"{header} sections are not read; state the randomness under INDEP, BLOCKS or SCENARIOS")
        self._section, self._open = header if header in SECTIONS else "", None
        if not self._section:
            return
        words = [word.upper() for word in line.fields[1:]]
        self._operation = words.pop() if words and words[-1] in OPERATIONS else "REPLACE"
        self._distribution = " ".join(words) or "DISCRETE"
        if self._distribution not in DISTRIBUTIONS[header]:
            raise line.error(
                f"the distribution {self._distribution[:40]} is not read; {header} takes "
                f"{' or '.join(DISTRIBUTIONS[header])}, then {' or '.join(OPERATIONS)}, so list outcomes drawn from it"
            )

    def _source(self, line: Line, key: object) -> RandomElement:
        manner = self._distribution, self._operation
        source = self.sources.setdefault((self._section, key), RandomElement(line, *manner))
        if manner != (source.distribution, source.operation):
            raise line.error(f"this began on line {source.line.number} under another header; keep it in one section")
        return source

    def _require_period(self, line: Line, names: list[str]) -> None:
        for name in names:
            if name.strip("'").upper() not in (period.strip("'").upper() for period in self._periods):
                raise line.unknown(name, "period of the time file", self._periods)

    def _probability(self, line: Line, text: str) -> float:
        if not 0 <= (probability := line.value(text)) <= 1:
            raise line.error(f"{text} is no probability; give one from 0 to 1")
        return probability

    def _independent(self, line: Line) -> None:
        places, rest = named_places(self._core, line)
        if len(rest) not in (2, 3):
            raise line.error("this is no outcome; write a column or RHS, a row, a value, a period and a probability")
        self._require_period(line, rest[1:-1])
        if not places:
            return
        source, first = self._source(line, places), line.value(rest[0])
        if self._distribution == "DISCRETE":
            second = self._probability(line, rest[-1])
        elif source.outcomes:
            raise line.error(f"this figure has its distribution on line {source.line.number}; keep one")
        elif (second := line.value(rest[-1])) < (0 if self._distribution == "NORMAL" else first):
            raise line.error(
                "this spread is negative; give NORMAL a mean and a variance, and UNIFORM its ends in order"
            )
        source.outcomes.append(Outcome(second, None, {}))
        self._set(source, line, places, first)

    def _block(self, line: Line) -> None:
        if len(line.fields) not in (3, 4):
            raise line.error("this opens no block; write BL, its name, its period and the probability")
        self._require_period(line, line.fields[2:-1])
        source = self._open = self._source(line, line.fields[1])
        source.outcomes.append(Outcome(self._probability(line, line.fields[-1]), 0 if source.outcomes else None, {}))

    def _scenario(self, line: Line) -> None:
        if len(line.fields) not in (4, 5):
            raise line.error("this opens no scenario; write SC, its name, its parent, its probability and its period")
        self._require_period(line, line.fields[4:])
        name, parent = (text.strip("'") for text in line.fields[1:3])
        source = self._open = self._source(line, None)
        if name in source.names:
            raise line.error(f"the scenario `{name}` is repeated; give each its own name")
        if parent not in source.names and parent.upper() != "ROOT":
            raise line.unknown(parent, "earlier scenario", ["ROOT", *source.names])
        source.outcomes.append(Outcome(self._probability(line, line.fields[3]), source.names.get(parent), {}))
        source.names[name] = len(source.names)

    def _figures(self, line: Line) -> None:
        places, rest = named_places(self._core, line)
        if self._open is None:
            raise line.error(f"this belongs to no outcome; put a line with {self._section[:2]} before it")
        if len(rest) not in (1, 3):
            raise line.error("this is no figure; write a column or RHS, then a row and a value, once or twice")
        self._set(self._open, line, places, line.value(rest[0]))
        if rest[1:]:
            self._set(self._open, line, entry_places(self._core, line, line.fields[0], rest[1]), line.value(rest[2]))

    def _set(self, source: RandomElement, line: Line, places: tuple[Place, ...], value: float) -> None:
        figures = source.outcomes[-1].figures
        for place in places:
            # Under ADD or MULTIPLY, even the same value could be meant to act twice.
            if place in figures and (figures[place] != value or source.operation != "REPLACE"):
                raise line.error(f"{in_words(self._core, place)} is given twice in one outcome; keep one")
            figures[place] = value
            source.lines.setdefault(place, line)
