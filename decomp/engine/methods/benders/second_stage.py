"""The subproblems, as a user's cut rule sees them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.methods.warm_model import Model, Solved
from decomp.engine.program import Block, Problem, Tangents, rows_of
from decomp.engine.runtime import Search


class SubproblemView:
    """One subproblem, as a cut rule finds it in `Round.subproblems`. You do not create one.

    At the point x, it is `problem` with `coupling`·x added to the activity of its constraints. Its costs and its own
    variables are scaled by powers of two, as the master's θ is.
    """

    def __init__(
        self, block: Block, scenario: int, group: int, share: float, tangents: Tangents, units: Floats, search: Search
    ) -> None:
        self._block, self._scenario, self._tangents, self._units, self._search = (
            block,
            scenario,
            tangents,
            units,
            search,
        )
        self.group: int = group
        """The group whose θ stands for its cost."""
        self.share: float = share
        """Its weight within that group. A `Cut` on the group must bound its members' sum of share times cost."""

    @cached_property
    def _whole(self) -> Problem:
        program = self._tangents.as_segments(self._block.program)
        alone = replace(program.with_scenarios(program.inputs[[self._scenario]]), shared=np.zeros_like(program.shared))
        return alone.extensive_form()

    @cached_property
    def problem(self) -> Problem:
        """Its own variables and constraints, at x = 0. The matrix is W, and squares are replaced by tangents."""
        whole = self._whole
        return whole.restricted(np.arange(len(whole.row_lower)), np.arange(self._block.links.shape[1], whole.width))

    @cached_property
    def coupling(self) -> sparse.csr_array:
        """The matrix T, with a row for each constraint and a column for each entry of a point."""
        links = self._block.links[self._scenario]
        return self._whole.matrix[:, : len(links)] @ rows_of(len(self._units), (links, 1 / self._units[links]))

    @cached_property
    def _model(self) -> Model:
        return Model(self.problem.relaxed(), self._search)

    def solve(self, point: Floats) -> Solved:
        """Solve its linear relaxation at a point, from its last basis.

        Args:
            point: A value for each first-stage variable, as in a `Round`.

        Returns:
            A `Solved`. Its cost rises with x at the slope `-duals @ coupling`. If it is infeasible, then
                `violation - ray @ coupling @ (x - point) ≤ 0` is a feasibility cut.
        """
        problem, shift = self.problem, self.coupling @ point
        self._model.set_row_bounds(np.arange(len(shift)), problem.row_lower - shift, problem.row_upper - shift)
        return self._model.solve()


Subproblem = SubproblemView
"""Its public name."""
