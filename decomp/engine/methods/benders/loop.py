"""Benders decomposition: converge the relaxation, then branch, or alternate master MIPs with subproblems.

Throughout this package, a figure "in gaps" is a multiple of the absolute gap that the user asked for. A "poll" is one
call of a solver's callback, which measures its effort in a way that repeats exactly.
"""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods import monolithic
from decomp.engine.methods.benders import level
from decomp.engine.methods.benders.candidate import Candidate
from decomp.engine.methods.benders.cutting_planes import CuttingPlanes
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.handing_over import Losing, may_hand_over
from decomp.engine.methods.benders.lshaped import IntegerLShaped
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.methods.benders.master_mip import solve_master_mip
from decomp.engine.methods.benders.neighbourhood import search_near
from decomp.engine.methods.benders.sampling import SampledCuttingPlanes
from decomp.engine.methods.benders.siting import SitingSearch
from decomp.engine.methods.benders.strategies import Extensions
from decomp.engine.methods.benders.tree import Tree
from decomp.engine.program import Program
from decomp.engine.runtime import Search
from decomp.engine.solvers import Limits, Status

ROOT_PRECISION = 0.1
"""In gaps. What the relaxation leaves open, the tree must close at a far higher price."""
WEAK = 0.25
"""No tree closes so wide a gap at its root. A MIP solver may, by cutting within a copy of the mean scenario."""
FAILED_SEARCHES = 2
"""At the root. A search that fails leaves new cuts, so the next one may still succeed."""
RUNNERS_UP = 3
"""Other solutions of a master MIP that are polished too. Each may save a whole MIP."""
MANY_INTEGERS = 700
"""From so many, as ten units have in a day, the master takes longer than the subproblems."""
FIRST_PLAN_GAP = 0.01
"""A first plan need only be sensible."""
TANGENT_PRECISION = 0.3
"""In gaps: by how much the tangents may under-estimate a plan."""
MIPS_TO_HALVE_GAP = 15
"""Cuts that need more master MIPs than this to halve the gap would need thousands to close it."""


def solve(program: Program, search: Search, extensions: Extensions | None = None) -> None:
    search.statistics.linearised = bool(program.template.square.any())
    benders = Decomposition(program, search, extensions or Extensions())
    try:
        if benders.oracle.has_integer_recourse:
            _converge_relaxation(benders)
            IntegerLShaped(benders).run()
        else:
            _solve_continuous_recourse(benders)
        return
    except Losing as cause:
        search.notes.add(f"The monolith went on from the plan and the bound of Benders, because {cause}.")
    finally:
        benders.oracle.close()
        benders.record_sizes()
    search.statistics.is_handed_over = True
    monolithic.solve(program, search)


def _solve_continuous_recourse(benders: Decomposition) -> None:
    if benders.oracle.is_siting:
        SitingSearch(benders).run()
        _steady_the_sizes(benders)
    elif benders.oracle.suits_tree:
        _branch_and_cut(benders)
    else:
        _find_early_plan(benders)
        _converge_relaxation(benders)
    if len(benders.master.integers):  # this also takes over from a tree that has stopped paying
        _alternate(benders)


def _alternate(benders: Decomposition) -> None:
    """Solve the master MIP and cut at its solution, until the bounds meet. With `polish` off, it is the textbook's."""
    bounds, gaps, exact = benders.search.bounds, [], False
    while not bounds.closed:
        gaps.append(bounds.upper - bounds.lower)
        if may_hand_over(benders) and _stagnates(gaps):
            raise Losing("its cuts had stopped closing the gap")
        if benders.may_add_mean_copy and _stagnates(gaps):
            benders.add_mean_copy()
            return _solve_continuous_recourse(benders)  # from the start, on the new master
        proposal, runners_up = solve_master_mip(benders, exact=exact)
        if bounds.closed:
            return
        learned = _polish(benders, proposal, runners_up)
        if (exact and not learned) or benders.is_at_solver_limit:
            return
        exact = not learned  # only an exact master shows that nothing is left to learn


def _branch_and_cut(benders: Decomposition) -> None:
    """Converge the relaxation, look for a commitment near its optimum, and then search a tree."""
    bounds, start = benders.search.bounds, benders.mean_optimum()
    if level.suits(benders) and (method := level.LevelMethod(benders)).run():
        start = method.centre
    centre = SampledCuttingPlanes(benders, ROOT_PRECISION, "relaxation", bounds.target).run(start)
    relaxed = benders.propose_and_bound()
    benders.master.drop_slack_cuts()
    if centre is None or relaxed.bound == -np.inf:
        return
    candidate = Candidate(benders, centre)
    search_near(benders, candidate, [relaxed.point, centre], FAILED_SEARCHES)
    if benders.may_add_mean_copy and relaxed.bound < candidate.cost - WEAK * abs(candidate.cost):
        candidate.confirm()
        return benders.add_mean_copy()
    Tree(benders, candidate).run()
    if not bounds.closed:
        candidate.confirm()
    _steady_the_sizes(benders)


def _steady_the_sizes(benders: Decomposition) -> None:
    if (incumbent := benders.incumbent) is not None and benders.is_small:
        CuttingPlanes(benders, incumbent, holds_incumbent=True).run()


def _converge_relaxation(benders: Decomposition) -> None:
    """Without integers, this is the whole solve."""
    if benders.search.settings.benders.lp_phase or not len(benders.master.integers):
        if not (level.suits(benders) and level.LevelMethod(benders).run()):
            CuttingPlanes(benders).run()
        benders.master.drop_slack_cuts()


def _cut_once(benders: Decomposition, proposal: Proposal) -> bool:
    """The textbook's round: solve the subproblems at the master's solution. True if the master learned anything."""
    trial = benders.separate(proposal.point, proposal, benders.state(proposal))
    benders.search.report("cuts")
    allowed = TANGENT_PRECISION * benders.search.bounds.tolerance(proposal.objective)
    refined = trial.error > allowed and benders.oracle.refine(trial.evaluation, allowed)
    if not trial.separated and proposal.bound == -np.inf:
        benders.widen_box()
        return True
    return trial.separated or refined


# Speed-ups.


def _polish(benders: Decomposition, proposal: Proposal, runners_up: list[Floats]) -> bool:
    """In place of one round, converge the sizes under each promising commitment. True if the master learned."""
    bounds = benders.search.bounds
    if not benders.search.settings.benders.polish or proposal.bound == -np.inf:
        return _cut_once(benders, proposal)
    learned = CuttingPlanes(benders, proposal.point).run()
    for values in runners_up[:RUNNERS_UP]:
        if benders.master.problem.objective(values) < bounds.target and not bounds.closed:
            learned |= CuttingPlanes(benders, values).run()
    return learned


def _find_early_plan(benders: Decomposition) -> None:
    """A large master's relaxation takes long, and a run that is stopped meanwhile should still have a plan."""
    search, master = benders.search, benders.master
    is_slow = len(master.integers) >= MANY_INTEGERS and master.bounds_cost
    if search.settings.benders.polish and is_slow and search.bounds.best.values is None:
        proposal = benders.propose(Limits(gap=FIRST_PLAN_GAP, watch=search.watcher("master")))
        if proposal.status is Status.OPTIMAL:
            search.bounds.offer_bound(proposal.bound)
            _cut_once(benders, proposal)


def _stagnates(gaps: list[float]) -> bool:
    return len(gaps) > MIPS_TO_HALVE_GAP and gaps[-1] >= gaps[-1 - MIPS_TO_HALVE_GAP] / 2
