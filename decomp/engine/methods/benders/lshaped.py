"""Integer recourse under a binary first stage: Laporte and Louveaux's integer L-shaped method.

As Angulo, Ahmed and Dey do, a point gets LP cuts first, and its MIPs are solved only if it survives them.
"""

import math
from itertools import pairwise

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.methods.benders.decomposition import LEAST_VIOLATION, Decomposition
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.methods.benders.oracle import Evaluation
from decomp.engine.program import Block, Program
from decomp.engine.program.families import families
from decomp.engine.runtime import NoOptimum, Stopped
from decomp.engine.seams import Cut
from decomp.engine.solvers import Limits, Status

MIP_SHARE = 0.3
"""The share of the gap that the scenarios' MIPs may use up. The master's MIP and the tangents get as much."""
BATCHES = (0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)
"""After each of these shares of the scenarios, a point is given up if it cannot beat the best plan."""
RUNNERS_UP = 5
"""Other solutions of a master MIP that get LP cuts too."""


class IntegerLShaped:
    def __init__(self, benders: Decomposition) -> None:
        self.benders, self.search, self.master, self.oracle = benders, benders.search, benders.master, benders.oracle
        stage = self.master.first_stage
        links = np.unique(np.concatenate([block.links.ravel() for block in self.oracle.blocks if block.has_integers]))
        self.links: Indices = links[stage.lower[links] < stage.upper[links]]
        assert not len(unsuited_links(benders.program)), "lifted cuts hold only between binary points"

    def run(self) -> None:
        search = self.search
        search.notes.add("Integer recourse is solved by integer L-shaped cuts.")
        if search.settings.benders.single_tree:
            search.notes.add(
                "solver.benders.single_tree does not apply to them, so the master was solved anew each round."
            )
        while not search.bounds.closed:
            found: list[Floats] = []
            proposal = self._solve_master(found)
            if search.bounds.closed:
                return
            trial = self.benders.separate(proposal.point, proposal, self.benders.state(proposal))
            learned = trial.separated
            is_due = not trial.separated or search.bounds.upper == np.inf
            if is_due and trial.cost < np.inf:
                learned |= self._solve_mips(proposal, trial.evaluation, trial.cost)
            self._cut_runners_up(found)
            search.report("cuts")
            if not learned and proposal.bound == -np.inf:
                self.benders.widen_box()
            elif not learned or self.benders.is_at_solver_limit:
                return

    def _cut_runners_up(self, found: list[Floats]) -> None:
        for values in found[-2::-1][:RUNNERS_UP]:
            if self.master.problem.objective(values) < self.search.bounds.target:
                self.master.add(self.oracle.evaluate(self.master.point_of(values, integer=True)).cuts)

    def _solve_master(self, found: list[Floats]) -> Proposal:
        search = self.search
        limits = Limits(gap=MIP_SHARE * search.settings.gap, watch=search.watcher("master"), found=found.append)
        proposal = self.benders.propose(limits)
        if proposal.status is Status.INFEASIBLE:
            raise NoOptimum(Status.INFEASIBLE)
        search.bounds.offer_bound(proposal.bound)
        if search.clock.must_stop and not search.bounds.closed:
            raise Stopped
        return proposal

    def _solve_mips(self, proposal: Proposal, relaxed: Evaluation, cost: float) -> bool:
        """Solve the MIPs at the proposal, whose LPs gave `relaxed`. True if the master learned anything."""
        search, oracle, point = self.search, self.oracle, proposal.point
        tolerance = search.bounds.tolerance(cost if search.bounds.upper == np.inf else search.bounds.upper)
        excess = np.zeros(len(oracle.weights))
        fractional = [_fractional(*pair) for pair in zip(oracle.blocks, relaxed.values, strict=True)]
        for start, end in pairwise(BATCHES):
            batch = [all_[math.ceil(start * len(all_)) : math.ceil(end * len(all_))] for all_ in fractional]
            excess += oracle.solve_mips(point, relaxed, batch, MIP_SHARE * tolerance)
            if np.isinf(excess).any():
                return self.master.add([self._at_point_only(Cut(None, 0.0, 0 * point), point, 1.0)], proposal)
            if end < 1 and cost + excess.sum() >= search.bounds.upper:
                return self._add_cuts(proposal, relaxed, excess)
        error = self.benders.offer(point, relaxed.values) - cost - excess.sum()
        refined = error > 2 * MIP_SHARE * tolerance and oracle.refine(relaxed, MIP_SHARE * tolerance / 2)
        return self._add_cuts(proposal, relaxed, excess) or refined

    def _add_cuts(self, proposal: Proposal, relaxed: Evaluation, excess: Floats) -> bool:
        rises = excess / np.where(self.oracle.weights > 0, self.oracle.weights, 1.0)
        cuts = [
            self._at_point_only(cut, proposal.point, rises[cut.group])
            for cut in relaxed.cuts
            if cut.group is not None and rises[cut.group] > 0
        ]
        return self.master.add(cuts, proposal, LEAST_VIOLATION * self.search.bounds.tolerance(proposal.objective))

    def _at_point_only(self, cut: Cut, point: Floats, rise: float) -> Cut:
        """The cut plus rise·(1 − the number of binaries that differ from `point`), which lifts it there alone."""
        slope, ones = cut.slope.copy(), point[self.links]
        slope[self.links] += rise * (2 * ones - 1)
        return Cut(cut.group, cut.constant + rise * (1 - ones.sum()), slope)


def _fractional(block: Block, values: Floats) -> Indices:
    """The scenarios whose LP solution is not integral already."""
    integers = values[:, block.program.template.integer]
    return np.flatnonzero((abs(integers - np.rint(integers)) > 1e-9).any(axis=1))


def unsuited_links(program: Program) -> Indices:
    """The first-stage columns that integer recourse depends on, and that are neither binary nor fixed."""
    template = program.template
    if not (template.integer & ~program.first_stage).any():
        return np.empty(0, dtype=np.intp)
    linked = [family.linked for family in families(program) if template.integer[family.own].any()]
    links = np.unique(np.concatenate(linked))
    is_binary = template.integer & (template.lower >= 0) & (template.upper <= 1)
    return links[(~is_binary & (template.lower < template.upper))[links]]
