"""One timed solve of an instance by each contender. Reading files and building Pyomo models is not timed."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt

import decomp
from decomp.sources.smps import SmpsCase
from decomp.sources.smps.places import Kind
from experiments.racing import Timed
from experiments.two_stage.instances import Instance


def ours(instance: Instance, folder: Path, seed: int, limit: float) -> Timed:
    if not instance.as_pyomo:
        return Timed.of(decomp.solve(instance.case(folder, seed, time_limit=limit)))
    model, first_stage = instance.model(folder, seed)
    found = decomp.benders(model, first_stage, solver="highs", workers=2, gap=instance.gap, time_limit=limit)
    return Timed(found.status, found.seconds, found.objective, found.method)


def highs_alone(instance: Instance, folder: Path, seed: int, limit: float) -> Timed:
    """Our monolith, which races simplex against interior point; for a Pyomo model, Pyomo's own call."""
    if not instance.as_pyomo:
        return Timed.of(decomp.solve(instance.case(folder, seed, method="monolithic", time_limit=limit)))
    model, _ = instance.model(folder, seed)
    solver, began = pyo.SolverFactory("appsi_highs"), time.perf_counter()
    # HiGHS keeps the thread count of its first solve, and fails on any other.
    highspy.Highs.resetGlobalScheduler(True)
    found = solver.solve(model, timelimit=limit, load_solutions=False, options={"threads": 2})
    highspy.Highs.resetGlobalScheduler(True)
    if not pyo.check_optimal_termination(found):
        return Timed("time_limit", time.perf_counter() - began)
    solver.load_vars()
    return Timed("optimal", time.perf_counter() - began, pyo.value(next(model.component_data_objects(pyo.Objective))))


def scip_benders(instance: Instance, folder: Path, seed: int, limit: float) -> Timed:
    """SCIP's own Benders on the same scenarios. It builds its subproblems as it reads them, so that is timed."""
    case, sign = instance.case(folder, seed), 1.0
    with tempfile.TemporaryDirectory() as scratch:
        if instance.file == "farmer":  # the file minimises, with 500.5 whole acres and other yields
            case, sign = _with_harvests(case, instance.harvests(seed)), -1.0
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams({"reading/storeader/usebenders": True, "limits/gap": instance.gap, "limits/time": limit})
        listed = _write_smps(case, Path(scratch))
        began = time.perf_counter()
        model.readProblem(str(listed))
        model.optimize()
    if model.getStatus() not in ("optimal", "gaplimit"):
        return Timed(model.getStatus(), time.perf_counter() - began)
    return Timed("optimal", time.perf_counter() - began, sign * model.getObjVal())


def _with_harvests(case: SmpsCase, harvests: np.ndarray) -> SmpsCase:
    values = harvests[:, None] * np.median(case.scenarios.values, axis=0)
    core = replace(case.core, integer=np.zeros_like(case.core.integer), rhs=np.floor(case.core.rhs))
    return replace(case, core=core, scenarios=replace(case.scenarios, values=values))


def _write_smps(case: SmpsCase, folder: Path) -> Path:
    """The problem in the plainest form, since SCIP does not read all of the files as they come."""
    core, scenarios, matrix = case.core, case.scenarios, case.core.matrix.tocsc()
    rows = np.arange(len(core.rhs))
    lines = ["NAME p", "ROWS", " N cost", *(f" {core.row_types[i]} r{i}" for i in rows), "COLUMNS"]
    for j, cost in enumerate(core.cost):
        at = slice(*matrix.indptr[j : j + 2])
        entries = [f" x{j} cost {cost}", *map(f" x{j} r{{}} {{}}".format, matrix.indices[at], matrix.data[at])]
        lines += [" m 'MARKER' 'INTORG'", *entries, " m 'MARKER' 'INTEND'"] if core.integer[j] else entries
    lines += ["RHS", *(f" RHS r{i} {core.rhs[i]}" for i in rows), "BOUNDS"]
    for kind, bounds in (("LO", core.lower), ("UP", core.upper)):
        lines += [f" {kind} b x{j} {np.clip(bound, -1e30, 1e30)}" for j, bound in enumerate(bounds)]
    second = np.argmin(case.periods.first_columns), np.argmin(case.periods.first_rows)
    periods = ["TIME p", "PERIODS LP", "    x0 r0 ONE", "    x{} r{} TWO".format(*second)]
    names = [f"    {'RHS' if kind == Kind.RHS else f'x{j}'} r{i}" for kind, i, j in scenarios.places]
    stoch = ["STOCH p", "SCENARIOS DISCRETE"]
    for s, (weight, values) in enumerate(zip(scenarios.weights, scenarios.values, strict=True)):
        stoch += [f" SC s{s} ROOT {weight} TWO", *map("{} {}".format, names, values)]
    for suffix, content in (("cor", lines), ("tim", periods), ("sto", stoch)):
        (folder / f"p.{suffix}").write_text("\n".join([*content, "ENDATA", ""]))
    (folder / "p.smps").write_text("p.cor\np.tim\np.sto\n")
    return folder / "p.smps"
