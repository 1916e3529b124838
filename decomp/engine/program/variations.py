"""Make a two-stage program from one core problem and the figures that each scenario replaces in it."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program.entries import RandomEntries
from decomp.engine.program.problem import Problem, rows_of
from decomp.engine.program.program import Program

ROUNDING = 1e-13
"""Figures that differ by less than this share are the same figure."""


class Figures(NamedTuple):
    """The values of some figures, with one row a scenario and one column a place."""

    places: Indices
    values: Floats


def _none() -> Figures:
    return Figures(np.empty(0, dtype=np.intp), np.empty((1, 0)))


@dataclass(frozen=True)
class Variations:
    """Each place is named once. A bound or a side is finite in all scenarios or in none."""

    weights: Floats
    cost: Figures = field(default_factory=_none)
    lower: Figures = field(default_factory=_none)
    upper: Figures = field(default_factory=_none)
    row_lower: Figures = field(default_factory=_none)
    row_upper: Figures = field(default_factory=_none)
    entries: Figures = field(default_factory=_none)
    """The place of a matrix entry is row·width + column."""


def program_of(core: Problem, first_stage: Flags, variations: Variations) -> tuple[Program, Indices]:
    """The program, and for each of its rows the core's row behind it, or ~column for a column's bound.

    A program's input shifts both sides of a row. So a bound that varies becomes a row, and so does an upper
    side that varies otherwise than its lower side. These follow the core's rows.
    """
    count, height = len(variations.weights), len(core.row_lower)
    cost, costs = _settled(core.cost, variations.cost)
    lower, lowers = _settled(core.lower, variations.lower)
    upper, uppers = _settled(core.upper, variations.upper)
    row_lower, floors = _settled(core.row_lower, variations.row_lower)
    row_upper, ceilings = _settled(core.row_upper, variations.row_upper)

    moved = np.union1d(floors.places, ceilings.places).astype(np.intp)
    low, high = (_at(moved, *pair, count) for pair in ((row_lower, floors), (row_upper, ceilings)))
    has_low = np.isfinite(row_lower[moved])
    apart = has_low & np.isfinite(row_upper[moved])
    apart[apart] = _varies(high[:, apart] - low[:, apart], abs(high[:, apart]).max(axis=0, initial=0.0))
    split, bounded = moved[apart], np.r_[lowers.places, uppers.places]
    leading = np.where(has_low, low, high)
    row_lower[moved], row_upper[moved] = _where_least(low, leading), _where_least(high, np.where(apart, high, leading))
    bounds = np.c_[_at(lowers.places, lower, lowers, count), _at(uppers.places, upper, uppers, count)]
    sides = np.c_[leading, high[:, apart], bounds]

    matrix, entries = _with_largest_entries(core.matrix, variations.entries, count)
    template = replace(core, cost=cost, lower=lower, upper=upper, matrix=matrix, row_lower=row_lower)
    template = replace(template, row_upper=np.where(np.isin(np.arange(height), split), np.inf, row_upper))
    template = template.with_rows(matrix[split], -np.inf, row_upper[split])
    template = template.with_rows(rows_of(core.width, (lowers.places, 1.0)), lower[lowers.places], np.inf)
    template = template.with_rows(rows_of(core.width, (uppers.places, 1.0)), -np.inf, upper[uppers.places])
    template.lower[lowers.places] = lowers.values.min(axis=0)
    template.upper[uppers.places] = uppers.values.max(axis=0)
    shifted = np.r_[moved, height + np.arange(len(split) + len(bounded))]

    dearer = _at(costs.places, cost, costs, count) - cost[costs.places]
    inputs = np.c_[_where_least(sides, sides) - sides, dearer, entries.values]
    slots = np.split(np.arange(inputs.shape[1]), np.cumsum([len(shifted), len(costs.places)]))
    rows, columns = np.divmod(entries.places, core.width)
    again = np.flatnonzero(np.isin(rows, split))
    which = np.r_[np.arange(len(rows)), again]
    rows = np.r_[rows, height + np.searchsorted(split, rows[again])]
    program = Program(
        template=template,
        inputs=inputs,
        row_inputs=_taking(shifted, slots[0], len(template.row_lower), inputs.shape[1]),
        cost_inputs=_taking(costs.places, slots[1], core.width, inputs.shape[1]),
        weights=variations.weights,
        shared=first_stage,
        first_stage=first_stage,
        entries=RandomEntries(rows, columns[which], slots[2][which], np.ones(len(which))),
    )
    return program, np.r_[np.arange(height), split, ~bounded]


def _varies(values: Floats, size: Floats | None = None) -> Flags:
    least, most = values.min(axis=0), values.max(axis=0)
    finite = np.isfinite(least) & np.isfinite(most)
    spread = np.subtract(most, least, out=np.zeros(len(most)), where=finite)
    return spread > ROUNDING * (np.maximum(abs(least), abs(most)) if size is None else size)


def _where_least(values: Floats, by: Floats) -> Floats:
    """Each place's value in the scenario where `by` is nearest zero.

    The template holds that one. Shifting from a huge figure would cost the small ones their digits, and would
    make a limit seem far in every scenario.
    """
    return values[abs(by).argmin(axis=0), np.arange(values.shape[1])]


def _settled(own: Floats, figures: Figures) -> tuple[Floats, Figures]:
    """The template's figures, and those that are not the same in all scenarios."""
    first, varies = own.copy(), _varies(figures.values)
    first[figures.places] = _where_least(figures.values, figures.values)
    return first, Figures(figures.places[varies], figures.values[:, varies])


def _at(places: Indices, first: Floats, figures: Figures, count: int) -> Floats:
    """Every scenario's values at `places`, which include all of the figures' own."""
    values, order = np.tile(first[places], (count, 1)), np.argsort(places)
    values[:, order[np.searchsorted(places, figures.places, sorter=order)]] = figures.values
    return values


def _with_largest_entries(matrix: sparse.csr_array, entries: Figures, count: int) -> tuple[sparse.csr_array, Figures]:
    """The template's matrix, and what each scenario adds to the entries that vary."""
    largest = entries.values[abs(entries.values).argmax(axis=0), np.arange(len(entries.places))]
    own, width = matrix.tocoo(), matrix.shape[1]
    places = own.row.astype(np.intp) * width + own.col
    kept = ~np.isin(places, entries.places)
    matrix = sparse.csr_array(
        (np.r_[own.data[kept], largest], np.divmod(np.r_[places[kept], entries.places], width)), matrix.shape
    )
    matrix.eliminate_zeros()
    varies = _varies(entries.values)
    changes = np.broadcast_to((entries.values - largest)[:, varies], (count, int(varies.sum())))
    return matrix, Figures(entries.places[varies], changes)


def _taking(places: Indices, slots: Indices, height: int, width: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(places)), (places, slots)), shape=(height, width))
