"""The nodes of the branch and bound: boxes of sizes."""

from dataclasses import dataclass, field, replace

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.program import Program
from decomp.program.pieces import first_stage_of
from decomp.program.tightening import implied_bounds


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
    lower, upper = (
        np.where(np.isfinite(own), own, implied)
        for own, implied in ((stage.template.lower, lower), (stage.template.upper, upper))
    )
    whole = stage.template.integer
    return np.where(whole, np.ceil(lower - 1e-6), lower), np.where(whole, np.floor(upper + 1e-6), upper)
