"""Solve the master as a MIP, only as far as that is useful."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.runtime import NoOptimum, Search, Stopped
from decomp.engine.seams import Cut
from decomp.engine.solvers import Limits, Status

FIRST_GAP_SHARE = 0.5
"""Of the gap, for a master that has no plan to beat yet."""
PRUNING_SHARE = 0.95
"""Whatever cannot beat the best plan by more than the gap may be pruned. The rest of it is for rounding."""
MOST_POLLS = 200
"""Polls of a master MIP after which a promising solution ends it."""
LAZY_VIOLATION = 1e-6
"""Relative. Gurobi would accept a solution again that a lazy cut violates by less."""


def solve_master_mip(benders: Decomposition, *, exact: bool) -> tuple[Proposal, list[Floats]]:
    """The master's answer, and the solutions that it improved on, the best first."""
    search, settings, found = benders.search, benders.search.settings.benders, list[Floats]()
    watch = EarlyTermination(search) if settings.polish and not exact else search.watcher("master")
    limits = replace(_gap_and_start(benders, exact), watch=watch, found=found.append)
    proposal = _single_tree(benders, limits) if settings.single_tree else benders.propose(limits)
    if proposal.status is Status.INFEASIBLE:
        raise NoOptimum(Status.INFEASIBLE)
    search.bounds.offer_bound(proposal.bound)
    search.statistics.iterations += 1
    search.report("master")
    if search.clock.must_stop and not search.bounds.closed:
        raise Stopped
    return proposal, found[-2::-1]


def _gap_and_start(benders: Decomposition, exact: bool) -> Limits:
    bounds, master = benders.search.bounds, benders.master
    if (incumbent := benders.incumbent) is not None:
        with master.fixed_at(incumbent):
            start = master.solve()
        if start.status is Status.OPTIMAL:
            margin = PRUNING_SHARE * np.clip(start.objective - bounds.target, 0.0, bounds.tolerance(bounds.upper))
            return Limits(absolute_gap=0.0 if exact else margin, start=start.values)
    return Limits(gap=0.0 if exact else FIRST_GAP_SHARE * bounds.gap)


class EarlyTermination:
    """Ends a long master MIP once it holds a promising solution.

    Proving that solution best would be wasted, since its cuts are about to change the master. Effort is
    counted in the solver's polls, not in seconds, so that a run repeats exactly.
    """

    def __init__(self, search: Search) -> None:
        self._bounds, self._watch, self._polls = search.bounds, search.watcher("master"), 0

    def __call__(self, bound: float, objective: float) -> bool:
        self._polls += 1
        promising = objective < np.inf and objective < self._bounds.target - self._bounds.tolerance(objective)
        return self._watch(bound, objective) or (promising and self._polls > MOST_POLLS)


def _single_tree(benders: Decomposition, limits: Limits) -> Proposal:
    """One search tree, in which each solution must survive its cuts before it counts."""
    search, master = benders.search, benders.master
    kept: list[Cut] = []

    def separate(values: Floats) -> tuple[sparse.csr_array, Floats]:
        cuts = benders.evaluate(master.point_of(values, integer=True))[0].cuts
        search.statistics.iterations += 1
        matrix, constants = master.rows_for(cuts)
        violated = constants - matrix @ values > LAZY_VIOLATION * (1 + abs(constants))
        kept.extend(cut for cut, keep in zip(cuts, violated, strict=True) if keep)
        return matrix[violated], constants[violated]

    lazy = search.solvers.backend.name == "gurobi" and master.bounds_cost
    proposal = benders.propose(replace(limits, separate=separate) if lazy else limits)
    master.add(kept)
    if lazy and proposal.status is Status.INFEASIBLE:  # only now does the master hold the cuts that prove it
        proposal = benders.propose(limits)
    if search.solvers.backend.name != "gurobi":
        search.notes.add(
            "solver.benders.single_tree needs Gurobi's lazy cuts, so the master was solved anew each round."
        )
    return proposal
