"""Fold a program that was written out in full back into its scenarios."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.program.families import Family, families, folded, probabilities
from decomp.engine.program.problem import widened
from decomp.engine.program.program import Program


@dataclass(frozen=True)
class Folding:
    program: Program
    columns: Indices
    """For each scenario and column, the column of the program that was written out."""
    rows: Indices
    """The same for the first scenario's rows. Rows that stand for bounds have −1."""

    def unfolded(self, values: Floats) -> Floats:
        flat = np.empty((1, self.columns.max() + 1))
        flat[0, self.columns] = values
        return flat


def in_any_scenarios(program: Program) -> Folding | None:
    """Like parts are dealt out to as many scenarios as can be. Any grouping gives the same optimum."""
    found = families(program)
    count = math.gcd(*(len(family.own) for family in found))
    return (
        _folding(program, found, [np.arange(len(own.own)).reshape(count, -1) for own in found]) if count > 1 else None
    )


def in_scenarios(program: Program, scenario_of: Indices, weights: Floats | None) -> Folding | None:
    """`scenario_of` numbers each column's from 0. None unless all scenarios consist of the same parts.

    Without `weights`, they are taken from the sizes of the scenarios' costs.
    """
    found, members, count = families(program), [], int(scenario_of[~program.first_stage].max(initial=0)) + 1
    for family in found:
        labels = scenario_of[family.own]
        if (labels != labels[:, :1]).any() or np.ptp(np.bincount(labels[:, 0], minlength=count)):
            return None
        members.append(np.argsort(labels[:, 0], kind="stable").reshape(count, -1))
    return _folding(program, found, members, weights) if found else None


def _folding(
    program: Program, found: list[Family], members: list[Indices], weights: Floats | None = None
) -> Folding | None:
    """`members` are each family's, by scenario."""
    template, first, count = program.template, np.flatnonzero(program.first_stage), len(members[0])
    rows = np.hstack([family.rows[own].reshape(count, -1) for family, own in zip(found, members, strict=True)])
    own = np.hstack([family.own[own].reshape(count, -1) for family, own in zip(found, members, strict=True)])
    whole = Family(rows, own, first)
    weights = probabilities(template, whole) if weights is None else weights
    squares, likeliest = template.square[own], weights.argmax()
    if not np.allclose(squares, np.outer(weights / weights[likeliest], squares[likeliest]), rtol=1e-9, atol=0):
        return None
    scenarios = folded(template, whole, weights)
    first_rows = np.setdiff1d(np.arange(len(template.row_lower)), rows)
    stage, core = template.restricted(first_rows, first), scenarios.template
    core = core.with_rows(widened(sparse.csr_array(stage.matrix), core.width), stage.row_lower, stage.row_upper)
    cost, square = np.r_[stage.cost, core.cost[len(first) :]], np.r_[stage.square, core.square[len(first) :]]
    bounds = np.full(len(scenarios.template.row_lower) - rows.shape[1], -1)
    return Folding(
        scenarios.extended(replace(core, cost=cost, square=square, constant=template.constant)),
        np.c_[np.tile(first, (count, 1)), own],
        np.r_[rows[0], bounds, first_rows],
    )
