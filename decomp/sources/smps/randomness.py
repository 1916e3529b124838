"""From what a stoch file states to independent distributions, which turn uniform draws into values."""

import math
from dataclasses import dataclass

import numpy as np

from decomp.core.arrays import Flags, Floats
from decomp.core.limits import require_within
from decomp.sources.smps import limits
from decomp.sources.smps.core import Core
from decomp.sources.smps.lines import Line
from decomp.sources.smps.periods import Periods
from decomp.sources.smps.places import Kind, Place, core_value, in_words
from decomp.sources.smps.stoch import RandomElement

ROUNDING, ROUGH_ROUNDING = 1e-6, 0.0101
"""Probabilities that miss 1 by the first are normalised without a word, and by the second with a warning."""


@dataclass(frozen=True, eq=False)
class Discrete:
    places: list[Place]
    values: Floats
    """One row an outcome and one column a place."""
    probabilities: Floats
    names: list[str] | None = None
    """Those of a SCENARIOS section."""

    @property
    def varies(self) -> Flags:
        return self.values.min(axis=0) < self.values.max(axis=0)

    def at(self, quantiles: Floats) -> Floats:
        return self.values[np.searchsorted(np.cumsum(self.probabilities)[:-1], quantiles, side="right")]


@dataclass(frozen=True, eq=False)
class Continuous:
    """The places take `location` + `scale`·z, for one z that is standard normal, or uniform from 0 to 1."""

    places: list[Place]
    location: Floats
    scale: Floats
    is_normal: bool

    @property
    def varies(self) -> Flags:
        return self.scale != 0

    def at(self, quantiles: Floats) -> Floats:
        from scipy.special import ndtri  # slow to import, and seldom needed

        draws = ndtri(np.maximum(quantiles, 2.0**-54)) if self.is_normal else quantiles
        return self.location + self.scale * draws[:, None]


Distribution = Discrete | Continuous


def distributions_of(
    sources: list[RandomElement], core: Core, periods: Periods, warnings: list[str]
) -> list[Distribution]:
    named: dict[Place, Line] = {}
    distributions, remarks, values = [], list[str](), 0
    for source in sources:
        for place, line in source.lines.items():
            if named.setdefault(place, line) is not line:
                raise line.error(
                    f"{in_words(core, place)} is already random by line {named[place].number}; "
                    "give it one distribution or block"
                )
        values += len(source.outcomes) * len(source.lines)
        require_within(values, limits.VALUES, f"{source.line.path}: outcomes times random figures", "list fewer")
        own = np.array([core_value(core, place) for place in source.lines])
        found = _discrete(source, own, remarks) if source.distribution == "DISCRETE" else _continuous(source, own)
        _require_solvable(found, source, core, periods)
        distributions.append(found)
    warnings += remarks[:3]
    if len(remarks) > 3:
        warnings.append(f"{len(remarks) - 3:,} more such warnings are not shown.")
    return distributions


def _applied(operation: str, own: Floats, stated: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # 0 times no limit is refused later, by name
        return {"REPLACE": stated, "ADD": own + stated, "MULTIPLY": own * stated}[operation]


def _discrete(source: RandomElement, own: Floats, remarks: list[str]) -> Discrete:
    slot = {place: at for at, place in enumerate(source.lines)}
    stated = np.full((len(source.outcomes), len(slot)), np.nan)
    for figures, outcome in zip(stated, source.outcomes, strict=True):
        if outcome.parent is not None:
            figures[:] = stated[outcome.parent]
        figures[[slot[place] for place in outcome.figures]] = list(outcome.figures.values())
    values = np.where(np.isnan(stated), own, _applied(source.operation, own, stated))

    probabilities, line = np.array([outcome.probability for outcome in source.outcomes]), source.line
    total, kept = probabilities.sum(), probabilities > 0
    text = f"the probabilities of the outcomes that begin here sum to {total:.8g}"
    if abs(total - 1) > ROUGH_ROUNDING:
        raise line.error(f"{text}; make them sum to 1")
    if abs(total - 1) > ROUNDING:
        remarks.append(f"{line.path.name}, line {line.number}: {text}, and were scaled to 1.")
    if not kept.all():
        remarks.append(f"{line.path.name}, line {line.number}: outcomes of probability 0 are left out.")
    names = [name for name, at in source.names.items() if kept[at]]
    return Discrete(list(slot), values[kept], probabilities[kept] / total, names or None)


def _continuous(source: RandomElement, own: Floats) -> Continuous:
    ((second, _, figures),), is_normal = source.outcomes, source.distribution == "NORMAL"
    first = np.array(list(figures.values()))
    scale = np.full(len(own), math.sqrt(second)) if is_normal else second - first
    if source.operation == "MULTIPLY":
        scale = _applied("MULTIPLY", own, scale)
    return Continuous(list(figures), _applied(source.operation, own, first), scale, is_normal)


def _require_solvable(found: Distribution, source: RandomElement, core: Core, periods: Periods) -> None:
    """A figure that is the same in every outcome is not random, so the first stage may have it."""
    values = found.values if isinstance(found, Discrete) else found.location[None]
    for place, varies, size in zip(found.places, found.varies, abs(values).max(axis=0), strict=True):
        line, in_first_row = source.lines[place], place.row >= 0 and periods.first_rows[place.row]
        if not np.isfinite(size):
            raise line.error(
                f"{in_words(core, place)} is infinite in the core, and so in some outcome; give it a finite value there"
            )
        is_first_bound = place.kind in (Kind.LOWER, Kind.UPPER) and periods.first_columns[place.column]
        if varies and (in_first_row or is_first_bound):
            raise line.error(
                f"{in_words(core, place)} is random, but belongs to the first stage; "
                "state it in a row of the second period"
            )
        if size and in_first_row and place.kind == Kind.ENTRY and not periods.first_columns[place.column]:
            raise line.error(
                f"{in_words(core, place)} puts a second-stage column in a first-stage row; "
                "move the row to the second period"
            )
