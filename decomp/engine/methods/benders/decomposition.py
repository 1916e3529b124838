"""A master and its oracle, with the two steps of every Benders phase: propose a point, and try it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.core.errors import SolverError
from decomp.engine.methods.benders.assembly import (
    admits_mean_copy,
    is_whole_second_stage,
    master_problem,
    sizes_of_sums,
    solve_mean,
)
from decomp.engine.methods.benders.idle_parts import with_boxed_columns
from decomp.engine.methods.benders.implied_rows import with_implied_rows
from decomp.engine.methods.benders.master import Master, Proposal
from decomp.engine.methods.benders.oracle import Evaluation, Oracle
from decomp.engine.methods.benders.strategies import Extensions, ShortSteps
from decomp.engine.methods.linearised import first_error
from decomp.engine.methods.monolithic import is_cheap_to_polish
from decomp.engine.methods.unbounded import raise_if_no_optimum
from decomp.engine.program import Problem, Program
from decomp.engine.program.blocks import partition
from decomp.engine.runtime import NoOptimum, Search, State
from decomp.engine.seams import Cut, Round
from decomp.engine.solvers import Limits, Status

LONG = 10_000
"""Columns of one scenario from which a continuous model is faster with its sizes split off."""
FIRST_BOX, BOX_GROWTH = 2.0**9, 16
"""While the cuts leave the master unbounded it is solved within a box, which begins near the scaled values."""
SUSPICIOUS_BOX, LARGEST_BOX = 2.0**18, 2.0**46
"""Beyond the first, the whole program is tested for being unbounded. Beyond the second, too few digits are left."""
LEAST_VIOLATION = 1e-3
"""In gaps. Cuts that raise the proposal's cost by less do not count as separating it."""


@dataclass(frozen=True)
class Trial:
    """What the subproblems said of one point."""

    point: Floats
    is_stabilised: bool
    """Whether that is another point than the master proposed."""
    cost: float
    """Under the present tangents; infinite if the point is infeasible."""
    error: float
    """What the plan truly costs beyond that, if the point gave a plan."""
    separated: bool
    """Whether the cuts rule out the master's proposal."""
    is_best: bool
    evaluation: Evaluation


def is_long_lp(program: Program) -> bool:
    template = program.template
    return bool(program.timeline and program.scenarios == 1 and template.width >= LONG and not template.integer.any())


class Decomposition:
    def __init__(self, program: Program, search: Search, extensions: Extensions) -> None:
        self.program, self.search = program, search
        settings = search.settings.benders
        self._own_rules = extensions.cut_rules
        self.has_users_code = bool(extensions.cut_rules or extensions.stabiliser)
        self.has_users_stabiliser = extensions.stabiliser is not None
        self.is_small = is_cheap_to_polish(program)
        self.extensions = extensions.with_built_in(settings, is_long=is_long_lp(program))
        with search.statistics.building():
            self._parts = partition(program)
            # A checkpoint's cuts may be for scenarios that were all kept apart.
            if np.size(search.checkpoints.resumed.get("groups", ())) != self._parts.copies:
                self._parts = self._parts.without_repeats()
            self._positions = self._parts.master.positions()
            first_stage = self._parts.master.extensive_form()
            search.begin("splitting")
            blocks = self._parts.blocks
            if settings.implied_rows:
                blocks = [replace(block, program=with_implied_rows(block.program)) for block in blocks]
            if settings.price_idle_parts:
                blocks = [replace(block, program=with_boxed_columns(block.program)) for block in blocks]
            squares = sum(np.count_nonzero(own.program.template.square) * own.program.weights.sum() for own in blocks)
            self.oracle = Oracle(blocks, first_stage, first_error(program, search, squares), search)
            admitted = admits_mean_copy(first_stage, self.oracle)
            needs_none = is_whole_second_stage(self.oracle) or self.oracle.suits_tree
            self.may_add_mean_copy = admitted and settings.mean_copy is None and needs_none
            mean_copy = admitted and settings.mean_copy is not False and not self.may_add_mean_copy
            self.master = self._new_master(first_stage, mean_copy)
        if mean_copy:
            search.notes.add(
                "The Benders master holds a linearised copy of the mean scenario's second stage; "
                "solver.benders.mean_copy: false leaves it out."
            )
        search.statistics.blocks = self._parts.copies
        self._box, self._box_shape = FIRST_BOX, sizes_of_sums(first_stage, self.oracle)
        self._proposals, self._proposal_sum = 0, np.zeros(first_stage.width)
        search.checkpoints.include(self)
        if "cuts" in search.checkpoints.resumed:
            self._restore_cuts(search.checkpoints.resumed)

    def _new_master(self, first_stage: Problem, mean_copy: bool) -> Master:
        problem = master_problem(first_stage, self.oracle, mean_copy)
        return Master(problem, first_stage, len(self.oracle.weights), self.search)

    def add_mean_copy(self) -> None:
        """Start the master again, with the copy. The plan and the bound stand."""
        copy = "the mean scenario's second stage"
        if is_whole_second_stage(self.oracle):
            copy = "the whole second stage. That makes it a monolith in all but name"
        self.search.notes.add(
            f"Cuts alone had stopped closing the gap, so from round {self.search.statistics.iterations} the Benders "
            f"master holds a linearised copy of {copy}; solver.benders.mean_copy: false forbids it."
        )
        self.may_add_mean_copy = False
        with self.search.statistics.building():
            self.master = self._new_master(self.master.first_stage, True)

    @property
    def _groups(self) -> Indices:
        return np.concatenate([np.empty(0, dtype=np.intp), *self.oracle.groups])

    def checkpoint_state(self) -> State:
        rows = self.master.cut_rows.tocoo()
        return {
            "groups": self._groups,
            "cuts": self.master.cut_constants,
            "cut_places": np.array([rows.row, rows.col]),
            "cut_entries": rows.data,
        }

    def _restore_cuts(self, state: State) -> None:
        if not np.array_equal(state["groups"].ravel(), self._groups):
            return self.search.notes.add(
                "The checkpoint's cuts are grouped otherwise, so only its plan and bound count."
            )
        shape = len(state["cuts"]), self.master.problem.width
        self.master.add_rows(sparse.csr_array((state["cut_entries"], tuple(state["cut_places"])), shape), state["cuts"])

    @property
    def incumbent(self) -> Floats | None:
        """The first stage of the best plan."""
        values = self.search.bounds.best.values
        if values is None:
            return None
        point = np.zeros(self.master.width)
        point[self._positions] = values[:, self._parts.master_columns]
        return point

    @property
    def is_at_solver_limit(self) -> bool:
        """Whether a limit in gurobi.env has ended a solve, and there is a plan to end with."""
        return bool(self.search.solvers.backend.limits_reached) and self.search.bounds.upper < np.inf

    def propose(self, limits: Limits | None = None) -> Proposal:
        """The master's optimum, or, while the cuts leave it unbounded, its optimum within a box."""
        proposal = self.master.solve(limits)
        while proposal.status is Status.UNBOUNDED:
            box = self._box * self._box_shape
            boxed = self.master.solve_within(-box, box, limits, floor=-self._box * box.max(initial=self._box))
            if boxed.status in (Status.OPTIMAL, Status.STOPPED):
                return boxed
            self.widen_box()
        return proposal

    def propose_and_bound(self) -> Proposal:
        """The same. While no integer is held, its bound or its infeasibility is the program's."""
        proposal = self.propose()
        if self.master.is_restricted:
            return proposal
        if proposal.status is Status.INFEASIBLE:
            raise NoOptimum(Status.INFEASIBLE)
        self.search.bounds.offer_bound(proposal.bound)
        return proposal

    def widen_box(self) -> None:
        """The artificial box of `propose`. A proposal from within it has the bound −∞."""
        self._box *= BOX_GROWTH
        if self._box > SUSPICIOUS_BOX and self._has_optimum and self._box > LARGEST_BOX:
            raise SolverError("the first stage grows without limit though the model is bounded; give it bounds")

    @cached_property
    def _has_optimum(self) -> bool:
        raise_if_no_optimum(self.program.extensive_form(), self.search.solvers)
        return True

    def state(self, proposal: Proposal, centre: Floats | None = None, improved: bool = False) -> Round:
        """What a stabiliser or a cut rule is shown of this round."""
        self._proposals += 1
        self._proposal_sum += proposal.point
        master = self.master

        def solve_within(lower: Floats, upper: Floats) -> Floats | None:
            inside = master.solve_within(lower, upper)
            return inside.point if inside.status is Status.OPTIMAL else None

        return Round(
            proposal=proposal.point.copy(),
            centre=None if centre is None else centre.copy(),
            improved=improved,
            core=self._proposal_sum / self._proposals,
            lower=master.first_stage.lower.copy(),
            upper=master.first_stage.upper.copy(),
            solve_within=solve_within,
            cuts_at=lambda point: self.oracle.evaluate(point).cuts,
            subproblems=self.oracle.views,
            groups=len(self.oracle.weights),
        )

    def query(self, state: Round, proposal: Proposal, *, stabilised: bool) -> Floats:
        """Where to solve the subproblems. That is `proposal.point` itself unless the stabiliser has a say."""
        stabiliser, integers = self.extensions.stabiliser, self.master.integers
        # A commitment that only a box holds is seldom feasible, and its cuts would never bound the master.
        is_trusted = proposal.bound > -np.inf or self.oracle.suits_tree
        can_steer = not len(integers) if state.centre is None else is_trusted
        if not (stabiliser and stabilised and (can_steer or isinstance(stabiliser, ShortSteps))):
            return proposal.point
        point = np.array(stabiliser.query(state), dtype=float)
        if self.master.is_restricted:
            point[integers] = proposal.point[integers]
        return point

    def own_cuts_at_node(self, proposal: Proposal) -> bool:
        """Ask the user's rules. True if they cut the proposal off."""
        if not self._own_rules:
            return False
        state = replace(self.state(proposal, self.incumbent), at_node=True)
        return self.master.add([cut for rule in self._own_rules for cut in rule.cuts(state, proposal.point)], proposal)

    def recalled_cost(self, point: Floats) -> tuple[float, list[Cut]]:
        """What remembered duals prove a point to cost, and their cuts. Infinite while some scenario has none."""
        recalled = self.oracle.recall(point)
        return self.master.first_stage.objective(point) + recalled.cost, recalled.cuts

    def mean_optimum(self) -> Floats | None:
        """The relaxed optimum of the mean scenario, which is a good point to start from.

        Its cuts go into a master that could have held a mean copy, and does not.
        """
        if is_whole_second_stage(self.oracle):
            return None
        with self.search.statistics.timed("master"):
            point, cuts = solve_mean(self.master.first_stage, self.oracle, self.search)
        if self.may_add_mean_copy:
            self.master.add(cuts)
        return point

    def separate(self, point: Floats, proposal: Proposal, state: Round, stride: int = 1) -> Trial:
        """Solve the subproblems at `point`, keep any plan that results, and give the master the cuts."""
        evaluation, cost = self.evaluate(point, stride)
        is_best = self.search.bounds.upper == cost < np.inf
        linear_cost = self.master.first_stage.objective(point) + evaluation.cost
        cuts = evaluation.cuts + [cut for rule in self.extensions.cut_rules for cut in rule.cuts(state, point)]
        separated = self.master.add(cuts, proposal, LEAST_VIOLATION * self.search.bounds.tolerance(proposal.objective))
        if evaluation.unbounded:
            separated = self._has_optimum and self.oracle.steepen()
            if not separated:
                raise SolverError("the solver called a subproblem of a bounded model unbounded")
        self.search.statistics.iterations += 1
        if not self.master.admits(point):
            linear_cost = np.inf
        error = cost - linear_cost if cost < np.inf else 0.0
        return Trial(point, point is not proposal.point, linear_cost, error, separated, is_best, evaluation)

    def evaluate(self, point: Floats, stride: int = 1) -> tuple[Evaluation, float]:
        """The subproblems' answer, and the true cost of the plan at `point` (infinite if there is none)."""
        is_plan = stride == 1 and self.master.admits(point) and self.master.is_integral(point)
        evaluation = self.oracle.evaluate(point, stride=stride, with_values=is_plan, forecast=stride > 1)
        if not is_plan or evaluation.cost == np.inf or self.oracle.has_integer_recourse:
            return evaluation, np.inf
        return evaluation, self.offer(point, evaluation.values)

    def offer(self, point: Floats, by_block: list[Floats]) -> float:
        """Put a plan together from the first stage and the blocks' solutions. Returns its true cost."""
        template, count = self.program.template, self.program.scenarios
        flat = np.empty(count * template.width + 1)  # the spare entry takes what belongs nowhere
        for block, found in zip(self.oracle.blocks, by_block, strict=True):
            flat[block.places] = found[block.scenario_of, block.own]
        values = flat[:-1].reshape(count, template.width)
        values[:, self._parts.master_columns] = point[self._positions]
        values = template.cleaned(values)
        cost = self.program.objective(values)
        self.search.bounds.offer_plan(values, cost)
        return cost

    def record_sizes(self) -> None:
        self.search.statistics.master = self.master.size
        pairs = zip(self.oracle.blocks, self.oracle.tangents, strict=True)
        if blocks := sorted(pairs, key=lambda pair: pair[0].program.template.width):
            linear = blocks[-1][1].as_segments(blocks[-1][0].program)
            rows, own = np.arange(len(linear.template.row_lower)), np.flatnonzero(~linear.first_stage)
            self.search.statistics.subproblem = linear.template.restricted(rows, own).size
