"""How each heuristic is turned off, and the families in which it comes into play."""

from typing import Any, NamedTuple

import numpy as np


class Switch(NamedTuple):
    target: str
    """Within `decomp.engine`."""
    value: Any
    families: tuple[str, ...]


def nothing(*_: Any) -> None:
    return None


def all_integers(problem: Any) -> Any:
    return np.flatnonzero(problem.integer)


BENDERS, LAGRANGIAN, WINDOWS = "methods.benders", "methods.lagrangian", "methods.windows"
TREE, MIPS, LPS = ("fleet, many", "facilities, many"), ("fleet, few", "facilities, few"), ("capacities", "assembly")
UNBROKEN, COMMITTED = ("island", "export", "loads"), ("days", "island", "loads")
NEVER = 10**9

SWITCHES = {
    "Neighbourhood search": Switch(f"{BENDERS}.neighbourhood._solutions_near", lambda *_: [], TREE),
    "Ruling out by old duals": Switch(f"{BENDERS}.candidate.RECALLS", 0, TREE),
    "Ending a master early": Switch(f"{BENDERS}.master_mip.MOST_POLLS", NEVER, MIPS),
    "Runners-up of a master": Switch(f"{BENDERS}.loop.RUNNERS_UP", 0, MIPS),
    "Runners-up in L-shaped": Switch(f"{BENDERS}.lshaped.RUNNERS_UP", 0, ("jobs",)),
    "Batches in L-shaped": Switch(f"{BENDERS}.lshaped.BATCHES", (0, 1), ("jobs",)),
    "Stacking tiny LPs": Switch(f"{BENDERS}.subproblem.copies_for", lambda *_: 0, ("assembly", "jobs")),
    "Ordering by similarity": Switch(
        f"{BENDERS}.groups.similar_groups", lambda inputs, _: [np.arange(len(inputs))], TREE + LPS
    ),
    "Branching by LPs": Switch(f"{LAGRANGIAN}.subproblem.FEW_BINARIES", -1, ("set-ups", "export")),
    "Leading integers only": Switch(f"{LAGRANGIAN}.subproblem._leading_integers", all_integers, COMMITTED),
    "Runners-up as columns": Switch(f"{LAGRANGIAN}.subproblem.RUNNERS_UP", 0, COMMITTED),
    "Stabilised prices": Switch(f"{LAGRANGIAN}.prices.FIRST_STABILISATION", 0.0, ("days", *UNBROKEN)),
    "Rounding cuts": Switch("program.horizon.with_rounding_cuts", lambda problem: problem, ("island",)),
    "A plan by rounding": Switch(f"{WINDOWS}.initialisation.round_relaxation", nothing, UNBROKEN),
    "Narrowing the sizes": Switch(f"{WINDOWS}.loop.Windowed.narrow", nothing, UNBROKEN),
    "Joining linear windows": Switch(f"{WINDOWS}.borders.MOST_JOINED", 0, ("export",)),
}
