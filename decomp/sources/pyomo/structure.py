"""What the names of a model's variables tell of its stages and scenarios."""

from collections import defaultdict
from typing import Any

import numpy as np

from decomp.core.arrays import Flags
from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled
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


def scenarios_of(compiled: Compiled, count: int | None, *, are_equally_likely: bool) -> Folding:
    """A scenario's variables share a block or an index. `count` is the number of scenarios, if the user gave it."""
    program, found = compiled.program, dict[int, Folding]()
    paths = [_path(compiled.variables[column]) for column in np.flatnonzero(~program.first_stage)]
    for place in PLACES:
        numbers: dict[Any, int] = {}
        scenario_of = np.zeros(program.template.width, dtype=np.intp)
        scenario_of[~program.first_stage] = [numbers.setdefault(own[place:][:1], len(numbers)) for own in paths]
        is_possible = len(numbers) == count or (count is None and len(numbers) > 1)
        if is_possible and (folding := in_scenarios(program, scenario_of, are_equally_likely=are_equally_likely)):
            found.setdefault(len(numbers), folding)
    if len(found) > 1:
        raise InputError(
            f"the model could have {' or '.join(map(str, found))} scenarios; give its function an argument "
            "`scenarios` with their number"
        )
    if not found:
        raise InputError(
            f"{count or 'several'} scenarios of one form were not found in the model; give each a block or an index "
            "of its own, and the same variables, constraints and nonzero coefficients"
        )
    return next(iter(found.values()))


def _path(component: Any) -> tuple[Any, ...]:
    """The indices of the blocks that hold it, or the names of those without one, and then its own."""
    if (parent := component.parent_block()) is None:
        return ()
    if (index := component.index()) is None:
        return (*_path(parent), component.local_name)
    return (*_path(parent), *(index if isinstance(index, tuple) else [index]))
