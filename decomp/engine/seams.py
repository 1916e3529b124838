"""Where the engine can be extended. Each seam is a protocol of one or two methods, followed by what it exchanges."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.program import Program


class SubproblemSolver(Protocol):
    """Solves a second stage that is never written out. The program is then only Benders' master, without its cuts."""

    name: str
    is_quick: bool
    """Whether further rounds are so cheap that nobody would stop at the default gap."""
    groups: int
    """The number of parts of its cost. Each has a column in the master, and gets its own cuts."""
    start: Floats
    """A first point to try."""
    origin: Floats
    reach: Floats
    """The master is to look first within this distance of the `origin`. It is infinite where rows limit a column."""
    penalty: float
    """The one to begin with."""
    blocks: "MasterBlocks | None"
    """How the master falls apart, if it is too large to be solved whole."""
    has_whole_sizes: bool
    """Whether the master relaxes some rule, so that `branches` may rule a point out."""

    def branches(self, point: Floats) -> list["Branch"]:
        """Parts of the master that leave out this point and no true plan. There are none if the point is whole."""

    def solve(self, point: Floats, penalty: float) -> "Recourse":
        """Solve all subproblems. What cannot be met is charged at `penalty` times the solver's own first price."""

    def objection(self, point: Floats) -> str | None:
        """Words for any rule that `solve` leaves out, and that its solution at this point breaks."""


Branch = dict[int, tuple[float, float]]
"""Further lower and upper bounds, by column."""


class Recourse(NamedTuple):
    point: Floats
    """The one that was solved, with its true costs and penalties in their columns. It may lie beside the one that was
    asked for, if that had no solution."""
    is_allowed: bool
    """False if the point itself is ruled out."""
    is_feasible: bool
    constants: Floats
    slopes: sparse.csr_array
    """Cuts that read constant + slope·x ≤ 0: one on the cost of each group, and then any others."""


SHARED = -1


class MasterBlocks(NamedTuple):
    """A block's columns meet the rest of the master only through the `linking` columns, and through totals of cost.

    Any linking values that meet the rows outside the blocks must leave each block a solution.
    """

    block_of: Indices
    """For each column, its block or `SHARED`."""
    total_of: Indices
    """For each column of a block, the number of its total. No row joins the columns of two totals."""
    linking: Indices
    totals: Indices
    """The column of each total."""
    total_rows: Indices
    """For each total, the row total − Σ cost·column ≥ constant."""


class Unsettled(Exception):
    """A subproblem solver cannot close the gap. Its text says why, and the source then writes the program out."""


class Weighing(Protocol):
    """How the outcomes' costs become one objective: by their expectation, or with a measure of risk."""

    def as_expectation(self, program: Program) -> Program:
        """A program whose expected cost is the weighed one. It may append columns and rows."""

    def premium(self, costs: Floats, probabilities: Floats) -> float:
        """What the weighing adds to the expectation of audited costs, given one for each outcome."""


class Expectation:
    def as_expectation(self, program: Program) -> Program:
        return program

    def premium(self, costs: Floats, probabilities: Floats) -> float:
        return 0.0


Read = Callable[[Any], Floats]
"""Gives the values of a model's variables in a solution, in their own units and with one row a scenario."""


class RowFamily(Protocol):
    """A rule of very many rows, which are added only once a solution violates them. A model may have several."""

    def first_rows(self) -> list["Rows"]:
        """Those to begin with."""

    def violated_rows(self, read: Read) -> list["Rows"]:
        """Rows that cut a solution off. None at all if it meets the rule."""


class Rows(NamedTuple):
    """Rows that read Σ factor·variable ≥ least. The arrays run over the scenarios, where they differ, and the rows."""

    terms: list[tuple[Any, Floats]]
    """One variable, or a list with a variable for each row, and its factors."""
    least: Floats


class Stabiliser(Protocol):
    def query(self, state: "Round") -> Floats:
        """The point at which to solve the subproblems.

        Any point is safe: if its cuts leave the proposal standing, the next round takes the proposal itself.
        """


class CutRule(Protocol):
    def cuts(self, state: "Round", point: Floats) -> Iterable["Cut"]:
        """Valid cuts to add beside the usual ones at `point`."""


@dataclass(frozen=True)
class Round:
    """The state of one round of Benders, as a stabiliser or a cut rule receives it.

    A point is a NumPy array with one entry for each first-stage variable. For a Pyomo model or an SMPS problem, the
    entries are in the order in which the model declares them, and in its units. For a site they begin with
    the power and the energy, divided by `scale`, which differs from case to case. Any sized renewables and on/off
    decisions follow, in an order that may change.
    """

    proposal: Floats
    """The point that is optimal in the master problem."""
    centre: Floats | None
    """The best point so far in this phase of the method, or None if there is none yet."""
    improved: bool
    """Whether the last round found a better point, and so moved `centre`."""
    core: Floats
    """The mean of all proposals so far, which stands in for an interior point."""
    lower: Floats
    """The lower bounds of the first-stage variables."""
    upper: Floats
    """Their upper bounds, which may be infinite."""
    solve_within: Callable[[Floats, Floats], Floats | None]
    """`solve_within(lower, upper)` returns the master's optimal point within those bounds, or None if it has none."""
    cuts_at: Callable[[Floats], list["Cut"]]
    """`cuts_at(point)` solves all the subproblems at any point, and returns their cuts, which are always valid."""
    scale: Floats | float = 1.0
    """`point * scale` is a point in the case's own units, such as kW and kWh. For a Pyomo model or an SMPS problem
    it is 1."""
    subproblems: Callable[..., list[Any]] = list
    """`subproblems()` returns a `Subproblem` for each, with its matrices and a way to solve it for duals or a ray."""
    groups: int = 1
    """The number of groups of subproblems, each of which has its own θ in the master."""
    at_node: bool = False
    """Whether the round is at a node of the search tree. Cuts must hold for the whole problem even there."""


@dataclass(frozen=True)
class Cut:
    """A linear inequality that a cut rule adds to the master problem, over the first-stage variables x.

    A feasibility cut has no group, and states `constant + slope·x ≤ 0`. An optimality cut states `θ ≥ constant +
    slope·x`, where θ is the master's estimate of the cost of one group of subproblems. That cost is scaled
    internally, so derive optimality cuts from those of `Round.cuts_at`, or from `Round.subproblems`.
    """

    group: int | None
    """The number of the group whose cost the cut bounds, or None for a feasibility cut."""
    constant: float
    """The cut's value at x = 0."""
    slope: Floats
    """One coefficient for each first-stage variable, in the order and units of a `Round`'s points."""
