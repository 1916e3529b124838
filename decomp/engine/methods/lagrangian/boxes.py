"""The nodes of the branch and bound: boxes of sizes."""

from dataclasses import dataclass, field, replace

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.program import Program
from decomp.engine.program.pieces import first_stage_of
from decomp.engine.program.tightening import implied_bounds
from decomp.engine.runtime import Search
from decomp.engine.solvers import Status


class OpenBox(Exception):
    """A block would take any amount of this column, and nothing limits it."""

    def __init__(self, column: int) -> None:
        self.column = column


@dataclass
class Box:
    """A range of sizes, with all that is known inside it."""

    lower: Floats
    upper: Floats
    prices: Floats
    """Each block's price for each size."""
    bound: float = -np.inf
    cuts: list[tuple[int, Floats, float]] = field(default_factory=list)
    """(block, prices, value): anywhere in the box, the block's cost is at least value − prices·sizes."""

    @property
    def is_point(self) -> bool:
        return bool((self.lower == self.upper).all())

    def split(self, size: int, end: float, start: float) -> tuple["Box", "Box"]:
        moved = np.arange(len(self.lower)) == size
        return (
            replace(self, upper=np.where(moved, end, self.upper), cuts=list(self.cuts)),
            replace(self, lower=np.where(moved, start, self.lower), cuts=list(self.cuts)),
        )


def unbounded_below(program: Program) -> Indices:
    """The shared columns that no box can be put round. One that is open above is priced until it stays put."""
    return np.flatnonzero(program.shared)[first_box(program)[0] == -np.inf]


def first_box(program: Program) -> tuple[Floats, Floats]:
    """The sizes' own bounds, and where they have none, those that the first stage's rows imply."""
    stage = first_stage_of(program)
    lower, upper = implied_bounds(stage)
    lower = np.where(np.isfinite(stage.template.lower), stage.template.lower, lower)
    upper = np.where(np.isfinite(stage.template.upper), stage.template.upper, upper)
    integer = stage.template.integer
    return np.where(integer, np.ceil(lower - 1e-6), lower), np.where(integer, np.floor(upper + 1e-6), upper)


def upper_ends(program: Program, search: Search) -> Floats:
    """The most of each size at which the relaxation is as cheap as some plan. Infinite where there is no most."""
    problem, solvers, cutoff = program.extensive_form(), search.solvers, search.bounds.upper
    if cutoff == np.inf:
        cutoff = problem.objective(solvers.solve_once(replace(problem.linear_part(), cost=0 * problem.cost)).values)
    problem = problem.linear_part().relaxed().costing_at_most(cutoff + 0.01 * abs(cutoff) + 1.0)
    columns, ends = program.positions()[0, program.shared], first_box(program)[1]
    for size in np.flatnonzero(np.isinf(ends)):
        result = solvers.solve_once(replace(problem, cost=-1.0 * (np.arange(problem.width) == columns[size])))
        if result.status is Status.OPTIMAL:
            ends[size] = np.ceil(result.values[columns[size]])
    return ends
