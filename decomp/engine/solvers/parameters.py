"""What a user's gurobi.env may change, and what it may not."""

from typing import Any

ALGORITHMS = ("Method", "NodeMethod", "Crossover", "SolutionTarget", "OptimalityTarget", "ObjScale")
"""Cuts and bounds need a vertex with its duals, and a global optimum."""
TOLERANCES = ("FeasibilityTol", "OptimalityTol", "IntFeasTol", "BarConvTol")
"""They may be tightened."""
SETTINGS = {"MIPGap": "solver.gap", "MIPGapAbs": "solver.gap", "Threads": "solver.workers", "Seed": "solver.seed"}
"""Each solve sets these from a key of the config."""


def overrule(environment: Any, model: Any) -> list[str]:
    """Put back the parameters that a proof rests on. Returns the notes that say so.

    `model` is one of the environment's, because only a model tells a parameter's default.
    """
    proofs, notes = [], []
    for name in (*ALGORITHMS, *TOLERANCES, *SETTINGS):
        if (info := model.getParamInfo(name)) is None:  # an older Gurobi
            continue
        value, default = info[2], info[-1]
        if value == default or (name in TOLERANCES and value < default):
            continue
        environment.setParam(name, default)
        if name in SETTINGS:
            notes.append(f"{name} in gurobi.env was not used; set {SETTINGS[name]} instead.")
        else:
            proofs.append(f"{name} {value:g}")
    if proofs:
        notes.append(f"The proof needs Gurobi's defaults in place of {', '.join(proofs)}, which gurobi.env sets.")
    return notes
