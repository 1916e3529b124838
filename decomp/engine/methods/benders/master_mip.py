"""Solve the master as a MIP, only as far as that is useful."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.runtime import NoOptimum, Stopped
from decomp.engine.seams import Cut
from decomp.engine.solvers import Limits, Status

FIRST_GAP_SHARE = 0.5
"""Of the gap, for a master that has no plan to beat yet."""
PRUNING_SHARE = 0.95
"""Whatever cannot beat the best plan by more than the gap may be pruned. The rest of it is for rounding."""
MOST_POLLS = 200
"""After so many, a promising solution ends a master MIP. Its cuts are about to change the master anyway."""
LAZY_VIOLATION = 1e-6
"""Relative. Gurobi would accept a solution again that a lazy cut violates by less."""


def solve_master_mip(benders: Decomposition, *, exact: bool) -> tuple[Proposal, list[Floats]]:
    """The master's answer, and the solutions that it improved on, the best first."""
    search, settings, found = benders.search, benders.search.settings.benders, list[Floats]()
    follow, is_long = search.watcher("master"), search.clock.poll_limit(MOST_POLLS)

    def watch(bound: float, objective: float) -> bool:
        is_promising = objective < np.inf and objective < search.bounds.target - search.bounds.tolerance(objective)
        may_end = is_long(bound, objective) and is_promising and settings.polish and not exact
        return follow(bound, objective) or may_end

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
