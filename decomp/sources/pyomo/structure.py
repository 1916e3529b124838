"""What the names of a model's variables tell of its stages and scenarios."""

from collections import defaultdict
from typing import Any

import numpy as np
from pyomo.core import value

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.program.families import parts_apart
from decomp.engine.program.folding import Folding, in_scenarios

MOST_SUSPECTS = 12
PLACES = (0, 1, 2, -1)
"""Where among a variable's blocks and indices its scenario may stand."""


def forgotten_first_stage(compiled: Compiled) -> list[str] | None:
    """None if the second stage falls apart. Otherwise the variables, if any, without which it would."""
    matrix, first = compiled.program.template.matrix, compiled.program.first_stage

    def falls_apart(without: Flags) -> bool:
        part = parts_apart(matrix, first | without)[1]
        sizes = np.bincount(part[part >= 0])
        return len(sizes) > 1 and 3 * sizes.max() <= 2 * sizes.sum()

    if first.all() or falls_apart(first):
        return None
    columns, names = defaultdict(list), {}
    for column in np.flatnonzero(~first).tolist():
        columns[id(owner := compiled.variables[column].parent_component())].append(column)
        names[id(owner)] = owner
    # A first-stage variable stands in a row of every scenario.
    rows = np.bincount(matrix.indices, minlength=len(first))
    few = [key for key, own in columns.items() if 4 * len(own) <= len(first)]
    suspects = sorted(few, key=lambda key: -rows[columns[key]].mean())[:MOST_SUSPECTS]

    def flags(keys: list[int]) -> Flags:
        return np.isin(np.arange(len(first)), [column for key in keys for column in columns[key]])

    named = next((suspects[:n] for n in range(1, len(suspects) + 1) if falls_apart(flags(suspects[:n]))), [])
    for key in named[:-1]:
        if falls_apart(flags(others := [own for own in named if own != key])):
            named = others
    return [names[key].name for key in named]


def scenarios_of(compiled: Compiled, count: int | None, stated: Any, *, is_drawn: bool) -> tuple[Folding, str | None]:
    """A scenario's variables share a block or an index. Also gives a warning if their probabilities are a guess.

    `count` is their number and `stated` their probabilities by index, if the user gave those.
    """
    program, found = compiled.program, dict[int, tuple[Folding, str | None]]()
    paths = [_path(compiled.variables[column]) for column in np.flatnonzero(~program.first_stage)]
    for place in PLACES:
        numbers: dict[Any, int] = {}
        scenario_of = np.zeros(program.template.width, dtype=np.intp)
        scenario_of[~program.first_stage] = [numbers.setdefault(own[place:][:1], len(numbers)) for own in paths]
        if not (len(numbers) == count or (count is None and len(numbers) > 1)):
            continue
        if stated is None:
            own = _with_guessed_weights(program, scenario_of, is_drawn=is_drawn)
        elif set(numbers) == {(index,) for index in stated}:
            folding = in_scenarios(program, scenario_of, _checked([value(stated[index]) for (index,) in numbers]))
            own = (folding, None) if folding else None
        else:
            continue
        if own:
            found.setdefault(len(numbers), own)
    if len(found) > 1:
        raise InputError(
            f"the model could have {' or '.join(map(str, found))} scenarios; give its function an argument "
            "`scenarios` with their number"
        )
    if not found:
        raise InputError(
            f"{count or 'several'} scenarios of one form were not found in the model; give each a block or an index "
            "of its own, and the same variables, constraints and nonzero coefficients"
            + ("" if stated is None else ", and give `probability` those same indices")
        )
    return next(iter(found.values()))


def _checked(probabilities: list[float]) -> Floats:
    weights = np.array(probabilities, dtype=float)
    if not ((weights > 0).all() and abs(weights.sum() - 1) < 1e-6):
        raise InputError("the model's `probability` must be above 0 for each scenario, and add up to 1; correct it")
    return weights / weights.sum()


def _with_guessed_weights(
    program: Program, scenario_of: Indices, *, is_drawn: bool
) -> tuple[Folding, str | None] | None:
    """The objective holds only products of a probability and a price."""
    if not (by_costs := in_scenarios(program, scenario_of, None)):
        return None
    weights, remedy = by_costs.program.weights, "If that is wrong, state them as the model's Param `probability`."
    if np.allclose(weights, weights[0], rtol=1e-9):
        return by_costs, None
    if is_drawn and (alike := in_scenarios(program, scenario_of, np.full(len(weights), 1 / len(weights)))):
        return alike, f"The scenarios' costs differ, and their probabilities were taken to be equal. {remedy}"
    guess = f"in proportion to their costs, from {weights.min():.3g} to {weights.max():.3g}"
    return by_costs, f"The scenarios' probabilities were taken to be {guess}. {remedy}"


def _path(component: Any) -> tuple[Any, ...]:
    """The indices of the blocks that hold it, or the names of those without one, and then its own."""
    if (parent := component.parent_block()) is None:
        return ()
    if (index := component.index()) is None:
        return (*_path(parent), component.local_name)
    return (*_path(parent), *(index if isinstance(index, tuple) else [index]))
