"""Find the parts of a second stage that are independent, and among them the scenarios of one template."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.program.problem import Problem
from decomp.engine.program.program import Program
from decomp.engine.program.scaling import power_of_two
from decomp.engine.program.variations import Figures, Variations, program_of


@dataclass(frozen=True)
class Family:
    """Connected parts with one pattern of entries, on the same first-stage columns. Each is a row of the arrays."""

    rows: Indices
    own: Indices
    linked: Indices


def families(program: Program) -> list[Family]:
    """Parts are gathered only in a program that is written out. Any other has its template already."""
    template, first = program.template, program.first_stage
    row_part, column_part = parts_apart(template.matrix, first)
    count = int(column_part.max(initial=-1)) + 1
    (rows, row_ends), (columns, column_ends) = _sorted_by(row_part, count), _sorted_by(column_part, count)
    # Own columns are numbered from the start of their part, so that like parts read alike.
    local = np.arange(template.width)
    local[columns] = template.width + np.arange(len(columns)) - np.repeat(column_ends[:-1], np.diff(column_ends))
    matrix = template.matrix[rows].sorted_indices()
    pattern, lengths = local[matrix.indices], np.diff(matrix.indptr)
    row_kind = _kinds(template.row_lower, template.row_upper)[rows] + 8 * lengths
    column_kind = (_kinds(template.lower, template.upper) % 4 + 4 * template.integer)[columns]

    found: dict[object, tuple[Indices, list[Indices], list[Indices]]] = {}
    for part in range(count):
        (top, bottom), (left, right) = row_ends[part : part + 2], column_ends[part : part + 2]
        used, own = pattern[matrix.indptr[top] : matrix.indptr[bottom]], columns[left:right]
        key: object = part
        if program.is_written_out:
            shape = np.repeat(np.arange(bottom - top), lengths[top:bottom]) * 2 * template.width + used
            kinds = row_kind[top:bottom].tobytes(), column_kind[left:right].tobytes()
            key = np.sort(shape).tobytes(), *kinds, _proportions(template.square[own])
        if key not in found:
            switches = template.switch[own]
            linked = np.r_[used[used < template.width], switches[(switches >= 0) & first[switches]]]
            found[key] = np.unique(linked), [], []
        found[key][1].append(rows[top:bottom])
        found[key][2].append(own)
    return [Family(np.array(rows), np.array(own), linked) for linked, rows, own in found.values()]


def parts_apart(matrix: sparse.csr_array, first: np.ndarray) -> tuple[Indices, Indices]:
    """The part of each row and each column, numbered by their first columns, or −1 in the first stage."""
    own = np.flatnonzero(~first)
    entries, size = matrix[:, own].tocoo(), len(own) + matrix.shape[0]
    graph = sparse.csr_array((np.ones(entries.nnz), (entries.col, len(own) + entries.row)), shape=(size, size))
    labels = sparse.csgraph.connected_components(graph, directed=False)[1]
    column_part, row_part = np.full(len(first), -1), labels[len(own) :]
    column_part[own] = labels[: len(own)]
    return np.where(row_part <= column_part.max(initial=-1), row_part, -1), column_part


def _sorted_by(part: Indices, count: int) -> tuple[Indices, Indices]:
    order = np.argsort(part, kind="stable")[np.count_nonzero(part < 0) :]
    return order, np.searchsorted(part[order], np.arange(count + 1))


def _kinds(lower: Floats, upper: Floats) -> Indices:
    return np.isfinite(lower) + 2 * np.isfinite(upper) + 4 * (lower == upper)


def _proportions(squares: Floats) -> bytes:
    if not squares.any():
        return b""
    mantissas, exponents = np.frexp(squares / squares.max())
    return mantissas.round(13).tobytes() + exponents.tobytes()


def probabilities(problem: Problem, family: Family) -> Floats:
    """The weights by which the members' costs seem to have been multiplied. Any would be valid; these keep most
    costs the same in all scenarios, which lets them share duals."""
    costs, squares = abs(problem.cost[family.own]), problem.square[family.own]
    if squares.any():
        weights = squares.max(axis=1)
    elif costs.any():
        largest = costs[costs.sum(axis=1).argmax()]
        weights = np.quantile(costs[:, largest > 0] / largest[largest > 0], 0.5, axis=1, method="lower")
        weights = np.where(weights > 0, weights, costs.sum(axis=1) / largest.sum())
    else:
        weights = np.ones(len(costs))
    return weights / weights.sum()


def by_like_costs(problem: Problem, family: Family) -> list[Family]:
    """Split a family whose members have just a few sets of costs, as the hours of a day do.

    Members share duals only if each column whose cost differs has finite bounds. Within a set, none differs.
    """
    if len(family.own) == 1:
        return [family]
    weights = probabilities(problem, family)
    costs = problem.cost[family.own] / np.where(weights > 0, weights, 1.0)[:, None]
    is_open = ~np.isfinite(problem.upper[family.own] - problem.lower[family.own]).all(axis=0)
    mantissas, exponents = np.frexp(costs[:, is_open])
    kinds, kind_of = np.unique(np.c_[mantissas.round(11), exponents], axis=0, return_inverse=True)
    if not is_open.any() or len(kinds) ** 2 > len(costs):
        return [family]
    members = (kind_of.ravel() == kind for kind in range(len(kinds)))
    return [Family(family.rows[own], family.own[own], family.linked) for own in members]


def alike_families(program: Program) -> list[Family]:
    """Members whose recourse matrices have little in common may just be written in different units."""
    second_stage, found = program.template.matrix[:, np.flatnonzero(~program.first_stage)], []
    for family in (family for family in families(program) if len(family.own) > 1):
        recourse = abs(second_stage[family.rows.ravel()].sorted_indices().data).reshape(len(family.own), -1)
        if 4 * (recourse.min(axis=0) == recourse.max(axis=0)).sum() >= recourse.shape[1]:
            found.append(family)
    return found


def folded(problem: Problem, family: Family, weights: Floats | None = None) -> Program:
    """A family as one template, with the linked columns first and at no cost."""
    weights, linked = probabilities(problem, family) if weights is None else weights, len(family.linked)
    (count, height), model = family.rows.shape, int(weights.argmax())
    core = problem.restricted(family.rows[model], np.r_[family.linked, family.own[model]])
    is_linked = np.arange(core.width) < linked
    core = replace(core, cost=core.cost * ~is_linked / weights[model], square=core.square / weights[model])
    costs = np.tile(core.cost[linked:], (count, 1))
    np.divide(problem.cost[family.own], weights[:, None], out=costs, where=weights[:, None] > 0)

    local = np.zeros(problem.width, dtype=np.intp)
    local[family.linked], local[family.own] = np.arange(linked), linked + np.arange(family.own.shape[1])
    entries = problem.matrix[family.rows.ravel()].tocoo()
    order = np.lexsort((local[entries.col], entries.row))
    values, first = entries.data[order].reshape(count, -1), order[: len(order) // count]
    rows, columns = entries.row[first].astype(np.intp), local[entries.col[first]]
    factors = _row_factors(values[:, columns >= linked], rows[columns >= linked], height)

    own, sides = linked + np.arange(family.own.shape[1]), np.arange(height)
    variations = Variations(
        weights,
        cost=Figures(own, costs),
        lower=Figures(own, problem.lower[family.own]),
        upper=Figures(own, problem.upper[family.own]),
        row_lower=Figures(sides, problem.row_lower[family.rows] * factors),
        row_upper=Figures(sides, problem.row_upper[family.rows] * factors),
        entries=Figures(rows * core.width + columns, values * factors[:, rows]),
    )
    return program_of(core, is_linked, variations)[0]


def _row_factors(recourse: Floats, rows: Indices, height: int) -> Floats:
    """Undo the scaling of a row where only that makes the members' recourse matrices differ."""
    leading = abs(recourse[:, np.searchsorted(rows, np.arange(height))])
    factors = power_of_two(leading.max(axis=0) / leading)
    evened = recourse * factors[:, rows]
    differs = np.bincount(rows, (evened != evened[0]).any(axis=0), height) > 0
    return np.where(differs | (factors.max(axis=0) > 2**10), 1.0, factors)
