"""Converge a continuous master on estimates: remembered duals cost every scenario, and few are solved."""

import numpy as np

from decomp.arrays import Floats
from decomp.methods.benders.master import Proposal
from decomp.methods.benders.rounds import Rounds
from decomp.solvers import Status

PROMISE = 0.03
"""A sample is solved only at a point that seems to gain this share of the way from the centre's cost to the bound."""
CUTS_KEPT = 20
"""For each θ. Remembered duals give the others back if they are wanted."""
MOST_ROUNDS = 500


def converge_on_samples(
    rounds: Rounds, start: Floats | None, precision: float, phase: str, cutoff: float = np.inf
) -> Floats | None:
    """A point whose estimated cost is within `precision` gaps of the master's optimum, under its present limits.

    None if no point seems feasible, or none can cost less than `cutoff`.
    """
    search, master = rounds.search, rounds.master
    centre = start if start is not None and sampled_cost(rounds, start) < np.inf else None
    improved, separated = False, True
    for _ in range(MOST_ROUNDS):
        proposal = rounds.propose_and_bound()
        if proposal.status is Status.INFEASIBLE or proposal.bound >= cutoff:
            return None
        if centre is not None and search.upper == np.inf and search.is_short_of_time:
            break
        cost = np.inf if centre is None else rounds.recalled_cost(centre)[0]
        allowed = precision * search.tolerance(proposal.objective)
        if centre is not None and cost - proposal.bound <= allowed:
            cost = sampled_cost(rounds, centre)
            if cost - proposal.bound <= allowed:
                break
            centre = centre if cost < np.inf else None
            continue
        if not master.is_restricted:  # or the cuts that rule out other commitments would go
            master.thin_cuts(CUTS_KEPT)
        state = rounds.state(proposal, centre, improved)
        point = rounds.query(state, proposal, stabilised=separated)
        recalled, cuts = rounds.recalled_cost(point)
        if centre is not None and cost - PROMISE * (cost - proposal.objective) <= recalled < np.inf:
            improved, separated = False, master.add(cuts, proposal)
        else:
            trial = rounds.attempt(point, proposal, state, rounds.oracle.stride)
            improved = trial.cost < (np.inf if centre is None else rounds.recalled_cost(centre)[0])
            centre, separated = point if improved else centre, trial.separated
            search.report(phase)
        if not separated and point is proposal.point and not _looks_further(rounds, proposal):
            break
    return centre


def sampled_cost(rounds: Rounds, point: Floats) -> float:
    """Solve a sample at `point`, and add its cuts. Returns the cost that all scenarios are then expected to have."""
    before = rounds.recalled_cost(point)[0]
    evaluation = rounds.oracle.evaluate(point, stride=rounds.oracle.stride, forecast=True)
    rounds.master.add(evaluation.cuts)
    rounds.search.iterations += 1
    cost = rounds.master.first_stage.objective(point) + evaluation.cost
    return max(cost, before + evaluation.shortfall) if before < np.inf else cost


def _looks_further(rounds: Rounds, proposal: Proposal) -> bool:
    """An optimum that no cut removes is the answer, unless only a box held it."""
    if proposal.bound == -np.inf:
        rounds.widen_box()
    return proposal.bound == -np.inf
