"""Benders decomposition: converge the relaxation, then branch, or alternate master MIPs with polishing."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.arrays import Floats
from decomp.methods.benders import level
from decomp.methods.benders.candidate import Candidate
from decomp.methods.benders.cuts import Cut
from decomp.methods.benders.descent import Descent
from decomp.methods.benders.lshaped import IntegerLShaped
from decomp.methods.benders.master import Proposal
from decomp.methods.benders.neighbourhood import search_near
from decomp.methods.benders.rounds import Rounds
from decomp.methods.benders.sampling import converge_on_samples
from decomp.methods.benders.strategies import Extensions
from decomp.methods.benders.tree import Tree
from decomp.methods.monolithic import CHEAP_TO_POLISH
from decomp.methods.search import NoOptimum, Search, Stopped
from decomp.program import Program
from decomp.solvers import Limits, Status

ROOT_PRECISION = 0.1
"""In gaps. What the relaxation leaves open, the tree must close at a far higher price."""
FAILED_SEARCHES = 2
RUNNERS_UP = 3
"""Other solutions of a master MIP that are polished too. Each may save a whole MIP."""
MANY_INTEGERS = 700
PATIENCE = 200
"""Polls of a master MIP after which a promising solution ends it."""
MIPS_TO_HALVE_GAP = 15
"""Cuts that need more master MIPs than this to halve the gap would need thousands to close it."""


def solve(program: Program, search: Search, extensions: Extensions | None = None) -> None:
    search.linearised = bool(program.template.square.any())
    rounds = Rounds(program, search, extensions or Extensions())
    try:
        if rounds.oracle.has_integers:
            method = IntegerLShaped(rounds)
            _relax(rounds)
            method.run()
        else:
            _solve(rounds)
    finally:
        rounds.oracle.close()
        rounds.record_sizes()


def _solve(rounds: Rounds) -> None:
    search, master, settings = rounds.search, rounds.master, rounds.search.settings.benders
    if rounds.oracle.branches:
        _branch_and_cut(rounds)
    else:
        if settings.polish and len(master.integers) >= MANY_INTEGERS and master.bounds_cost and search.best[1] is None:
            _first_plan(rounds)
        _relax(rounds)
    loose, gaps = True, []
    while len(master.integers) and not search.closed:
        gaps.append(search.upper - search.lower)
        if rounds.has_copy_in_reserve and _stagnates(gaps):
            rounds.call_up_mean_copy()
            return _solve(rounds)
        found: list[Floats] = []
        proposal = _solve_master(rounds, found, loose)
        if search.closed:
            return
        if settings.polish and proposal.bound > -np.inf:
            learned = Descent(rounds, proposal.point).run()
            for values in found[-2::-1][:RUNNERS_UP]:
                if master.problem.objective(values) < search.target and not search.closed:
                    learned |= Descent(rounds, values).run()
        else:
            learned = _textbook_round(rounds, proposal)
        if (not learned and not loose) or (search.backend.limits_reached and search.upper < np.inf):
            return
        loose = learned


def _branch_and_cut(rounds: Rounds) -> None:
    """Converge the relaxation, look for a commitment near its optimum, and then search a tree."""
    search, start = rounds.search, rounds.mean_optimum()
    if level.suits(rounds) and (method := level.LevelMethod(rounds)).run():
        start = method.centre
    centre = converge_on_samples(rounds, start, ROOT_PRECISION, "relaxation", search.target)
    relaxed = rounds.propose_and_bound()
    rounds.master.drop_slack_cuts()
    if centre is None or relaxed.bound == -np.inf:
        return
    candidate = Candidate(rounds, centre)
    search_near(rounds, candidate, [relaxed.point, centre], FAILED_SEARCHES)
    Tree(rounds, candidate).run()
    if not search.closed:
        candidate.confirm()
    if (incumbent := rounds.incumbent) is not None and search.sizes["monolith"].variables <= CHEAP_TO_POLISH:
        Descent(rounds, incumbent, holds_incumbent=True).run()


def _relax(rounds: Rounds) -> None:
    """Converge the LP relaxation, which without integers is the whole solve."""
    if rounds.search.settings.benders.lp_phase or not len(rounds.master.integers):
        if not (level.suits(rounds) and level.LevelMethod(rounds).run()):
            Descent(rounds).run()
        rounds.master.drop_slack_cuts()


def _stagnates(gaps: list[float]) -> bool:
    return len(gaps) > MIPS_TO_HALVE_GAP and gaps[-1] >= gaps[-1 - MIPS_TO_HALVE_GAP] / 2


def _first_plan(rounds: Rounds) -> None:
    """A large master's relaxation takes long, and a run that is stopped meanwhile should still have a plan."""
    proposal = rounds.propose(Limits(gap=0.01, watch=rounds.search.watcher("master")))
    if proposal.status is Status.OPTIMAL:
        rounds.search.offer_bound(proposal.bound)
        _textbook_round(rounds, proposal)


def _solve_master(rounds: Rounds, found: list[Floats], loose: bool) -> Proposal:
    """A `loose` solve may end early. One that teaches nothing is followed by an exact one."""
    search, master = rounds.search, rounds.master
    watch = _Impatience(search) if loose and search.settings.benders.polish else search.watcher("master")
    limits = Limits(gap=loose * search.settings.gap / 2, watch=watch, found=found.append)
    if (incumbent := rounds.incumbent) is not None:
        with master.fixed_at(incumbent):
            start = master.solve()
        if start.status is Status.OPTIMAL:
            # Whatever cannot beat the best plan by more than the gap may be pruned.
            margin = 0.95 * np.clip(start.objective - search.target, 0.0, search.tolerance(search.upper))
            limits = replace(limits, gap=0.0, absolute_gap=loose * margin, start=start.values)
    proposal = _single_tree(rounds, limits) if search.settings.benders.single_tree else rounds.propose(limits)
    if proposal.status is Status.INFEASIBLE:
        raise NoOptimum(Status.INFEASIBLE)
    search.offer_bound(proposal.bound)
    search.iterations += 1
    search.report("master")
    if search.must_stop and not search.closed:
        raise Stopped
    return proposal


class _Impatience:
    """Ends a long master MIP once it holds a promising solution.

    Proving that solution best would be wasted, since its cuts are about to change the master. Effort is
    counted in the solver's polls, not in seconds, so that a run repeats exactly.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._watch, self._polls = search, search.watcher("master"), 0

    def __call__(self, bound: float, objective: float) -> bool:
        search = self._search
        self._polls += 1
        promising = objective < search.target - search.tolerance(objective) if objective < np.inf else False
        return self._watch(bound, objective) or (promising and self._polls > PATIENCE)


def _textbook_round(rounds: Rounds, proposal: Proposal) -> bool:
    trial = rounds.attempt(proposal.point, proposal, rounds.state(proposal))
    rounds.search.report("cuts")
    allowed = 0.3 * rounds.search.tolerance(proposal.objective)
    refined = trial.error > allowed and rounds.oracle.refine(trial.evaluation, allowed)
    if not trial.separated and proposal.bound == -np.inf:
        rounds.widen_box()
        return True
    return trial.separated or refined


def _single_tree(rounds: Rounds, limits: Limits) -> Proposal:
    """One search tree, in which each solution must survive its cuts before it counts."""
    search, master = rounds.search, rounds.master
    kept: list[Cut] = []

    def separate(values: Floats) -> tuple[sparse.csr_array, Floats]:
        cuts = rounds.evaluate(master.point_of(values, whole=True))[0].cuts
        search.iterations += 1
        matrix, constants = master.rows_for(cuts)
        violated = constants - matrix @ values > 1e-6 * (1 + abs(constants))
        kept.extend(cut for cut, keep in zip(cuts, violated, strict=True) if keep)
        return matrix[violated], constants[violated]

    lazy = search.backend.name == "gurobi" and master.bounds_cost
    proposal = rounds.propose(replace(limits, separate=separate) if lazy else limits)
    master.add(kept)
    if search.backend.name != "gurobi":
        search.note("solver.benders.single_tree needs Gurobi's lazy cuts, so the master was solved anew each round.")
    return proposal
