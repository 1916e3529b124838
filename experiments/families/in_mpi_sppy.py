"""A family's instance by mpi-sppy's L-shaped method on HiGHS, in one process."""

import contextlib
import io
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo

from decomp.engine.program import Program
from decomp.engine.program.folding import in_any_scenarios
from decomp.sources.pyomo.reading import read_model
from experiments.families.common import dot
from experiments.racing import Timed


def l_shaped(model: Any, first_stage: list[Any], gap: float, limit: float) -> Timed:
    """It runs until no cut is violated. Building the scenarios' models is not timed."""
    with contextlib.redirect_stdout(io.StringIO()):
        from mpisppy.opt.lshaped import LShapedMethod
        from mpisppy.utils.lshaped_cuts import solver_dual_sign_convention
        from pyomo.contrib.benders import benders_cuts

        for signs in (solver_dual_sign_convention, benders_cuts.solver_dual_sign_convention):
            signs.setdefault("highs", -1)  # it knows the sign of the duals only for other solvers

        folding = in_any_scenarios(read_model(model, first_stage).program)
        assert folding is not None
        program, names = folding.program, [f"scenario{s}" for s in range(folding.program.scenarios)]
        options = {
            "root_solver": "highs",
            "sp_solver": "highs",
            "root_solver_options": {"mip_rel_gap": gap},
            "valid_eta_lb": dict.fromkeys(names, 0.0),  # no family's second stage earns anything
            "max_iter": 10**6,
            "tol": 1e-4,
        }
        method = LShapedMethod(options, names, lambda name: _scenario(program, names.index(name)))
        began = time.perf_counter()

        class Clock:
            def __init__(self, *_: Any) -> None: ...
            def convergence_value(self) -> None: ...
            def is_converged(self) -> bool:
                return time.perf_counter() - began > limit

        method.lshaped_algorithm(Clock)
    if (seconds := time.perf_counter() - began) > limit:
        return Timed("time_limit", seconds)
    return Timed("optimal", seconds, pyo.value(method.root.obj))


def _scenario(program: Program, number: int) -> Any:
    from mpisppy.utils.sputils import attach_root_node

    problem = program.with_scenarios(program.inputs[[number]], np.ones(1)).extensive_form()
    model, first = pyo.ConcreteModel(), np.flatnonzero(program.first_stage).tolist()
    model.x = pyo.Var(
        range(problem.width),
        within=lambda _, j: pyo.Integers if problem.integer[j] else pyo.Reals,
        bounds=lambda _, j: (problem.lower[j], problem.upper[j]),
    )

    def row(_: Any, i: int) -> Any:
        entries = slice(*problem.matrix.indptr[i : i + 2])
        body = dot(problem.matrix.data[entries], [model.x[j] for j in problem.matrix.indices[entries].tolist()])
        low, high = problem.row_lower[i], problem.row_upper[i]
        return body == low if low == high else (low, body, high)

    model.rows = pyo.Constraint(range(len(problem.row_lower)), rule=row)
    model.cost = pyo.Objective(expr=dot(problem.cost, model.x.values()) + problem.constant)
    attach_root_node(model, dot(problem.cost[first], [model.x[j] for j in first]), [model.x[j] for j in first])
    model._mpisppy_probability = float(program.weights[number])
    return model
