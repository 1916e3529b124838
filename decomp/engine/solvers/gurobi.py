"""Gurobi, for LPs, MILPs and the true MIQP."""

from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import SolverError
from decomp.engine.program import Problem
from decomp.engine.solvers.base import Limits, Options, SolverResult, Status, Unavailable, failure, without_noise
from decomp.engine.solvers.licence import Environments, gurobipy, translated

GRB = gurobipy.GRB
_USER_LIMITS = {
    GRB.CUTOFF: "Cutoff",
    GRB.ITERATION_LIMIT: "IterationLimit or BarIterLimit",
    GRB.NODE_LIMIT: "NodeLimit",
    GRB.SOLUTION_LIMIT: "SolutionLimit",
    GRB.USER_OBJ_LIMIT: "BestObjStop or BestBdStop",
    GRB.WORK_LIMIT: "WorkLimit",
    GRB.MEM_LIMIT: "SoftMemLimit",
}
"""Statuses that only a parameter in the user's gurobi.env can cause."""
_STATUS = {
    GRB.OPTIMAL: Status.OPTIMAL,
    GRB.INFEASIBLE: Status.INFEASIBLE,
    GRB.UNBOUNDED: Status.UNBOUNDED,
} | dict.fromkeys([GRB.TIME_LIMIT, GRB.INTERRUPTED, *_USER_LIMITS], Status.STOPPED)
_SAFER = {"DualReductions": 0, "NumericFocus": 3}
_PRECISE = {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-8, "OptimalityTol": 1e-8, "IntegralityFocus": 1, "NumericFocus": 2}


def _finite(value: float) -> float:
    return value if abs(value) < GRB.INFINITY else np.copysign(np.inf, value)


class Gurobi:
    """Gurobi's rows have one side, so a row with two different finite sides becomes two."""

    @translated()
    def __init__(self, problem: Problem, options: Options, environments: Environments) -> None:
        self._environments = environments
        self._model = model = environments.new_model()
        for name, value in (_PRECISE if options.precise else {}).items():
            model.setParam(name, value)
        model.Params.Threads, model.Params.Seed = options.threads, options.seed
        self._columns = model.addMVar(problem.width, lb=problem.lower, ub=problem.upper)
        self._variables = self._columns.tolist()
        square = sparse.diags_array(problem.square).tocsr() if problem.square.any() else None
        model.setMObjective(square, problem.cost, problem.constant, self._columns, self._columns, self._columns)
        self._rows: list[Any] = []
        self._owner = np.empty(0, dtype=np.intp)
        self._is_lower = np.empty(0, dtype=bool)
        self._height = 0
        self.add_rows(problem.matrix, problem.row_lower, problem.row_upper)
        self.set_integer(problem.integer)

    @translated()
    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        equal = lower == upper
        below = np.flatnonzero(np.isfinite(lower))
        above = np.flatnonzero(~equal & (np.isfinite(upper) | np.isinf(lower)))
        owner = np.r_[below, above]
        if len(owner):
            sense = np.r_[np.where(equal[below], "=", ">"), np.full(len(above), "<")]
            side = np.r_[lower[below], upper[above]]
            self._rows += self._model.addMConstr(without_noise(matrix[owner]), self._columns, sense, side).tolist()
        self._owner = np.r_[self._owner, self._height + owner]
        self._is_lower = np.r_[self._is_lower, np.arange(len(owner)) < len(below)]
        self._height += len(lower)

    @translated()
    def delete_rows(self, rows: Indices) -> None:
        gone = np.isin(self._owner, rows)
        self._model.remove([self._rows[index] for index in np.flatnonzero(gone)])
        self._rows = [self._rows[index] for index in np.flatnonzero(~gone)]
        self._owner, self._is_lower = self._owner[~gone], self._is_lower[~gone]
        self._owner -= np.searchsorted(np.sort(rows), self._owner)
        self._height -= len(rows)

    def _set(self, attribute: str, columns: Indices, values: np.ndarray) -> None:
        self._model.setAttr(attribute, [self._variables[column] for column in columns.tolist()], values.tolist())

    def _get(self, attribute: str, items: list[Any]) -> np.ndarray:
        return np.array(self._model.getAttr(attribute, items) if items else [])

    @translated()
    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._set("LB", columns, lower)
        self._set("UB", columns, upper)

    @translated()
    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        position = np.full(self._height, -1)
        position[rows] = np.arange(len(rows))
        chosen = np.flatnonzero(position[self._owner] >= 0)
        at = position[self._owner[chosen]]
        sides = np.where(self._is_lower[chosen], lower[at], upper[at])
        self._model.setAttr("RHS", [self._rows[index] for index in chosen.tolist()], sides.tolist())

    @translated()
    def set_costs(self, columns: Indices, cost: Floats) -> None:
        self._set("Obj", columns, cost)

    @translated()
    def set_entries(self, rows: Indices, columns: Indices, values: Floats) -> None:
        for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            for index in np.flatnonzero(self._owner == row):
                self._model.chgCoeff(self._rows[index], self._variables[column], value)

    @translated()
    def set_integer(self, integer: Flags) -> None:
        self._integer = integer
        self._set("VType", np.arange(len(integer)), np.where(integer, "I", "C"))

    def basis(self) -> Any:
        return None  # Gurobi's own warm start is faster than passing a basis through Python.

    def set_basis(self, basis: Any) -> None:
        raise SolverError("Gurobi keeps its own basis")

    @translated()
    def solve(self, limits: Limits) -> SolverResult:
        model, is_mip = self._model, bool(self._integer.any())
        model.Params.TimeLimit = min(max(limits.seconds, 0.0), self._environments.time_limit)
        if is_mip:
            model.Params.MIPGap, model.Params.MIPGapAbs = limits.gap, max(limits.absolute_gap, 1e-7)
            model.Params.LazyConstraints = int(limits.separate is not None)
            if limits.start is not None:
                self._columns.Start = limits.start
        try:
            self._optimise(limits if is_mip else None)
            if model.Status not in _STATUS:
                for name, value in _SAFER.items():
                    model.setParam(name, value)
                model.reset()
                self._optimise(limits if is_mip else None)
        except gurobipy.GurobiError as error:
            if error.errno != GRB.Error.OUT_OF_MEMORY or model.Params.MemLimit >= GRB.INFINITY:
                raise
            self._environments.limits_reached.add("MemLimit")
            return SolverResult(Status.STOPPED)
        if model.Status in _USER_LIMITS:
            self._environments.limits_reached.add(_USER_LIMITS[model.Status])
        if model.Status not in _STATUS:
            raise failure("Gurobi", str(model.Status), model.write)
        return self._outcome(_STATUS[model.Status], is_mip)

    def _optimise(self, limits: Limits | None) -> None:
        failures: list[BaseException] = []

        def callback(model: Any, where: int) -> None:
            try:
                assert limits is not None
                self._on_event(where, limits)
            except BaseException as error:  # Gurobi would print it and carry on
                failures.append(error)
                model.terminate()

        try:
            if limits and self._may_be_unbounded():  # its dual reductions can then end in a false optimum
                self._model.Params.DualReductions = 0
            self._model.optimize(callback if limits else None)
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                size = f"{self._model.NumVars:,} variables and {self._model.NumConstrs:,} rows"
                kind = "quadratic model" if self._model.NumQNZs else "model"
                raise Unavailable(f"a {kind} of {size} is over the Gurobi licence's size limit") from None
            raise
        if failures:
            raise failures[0]

    def _may_be_unbounded(self) -> bool:
        self._model.update()
        cost, lower, upper = (self._get(name, self._variables) for name in ("Obj", "LB", "UB"))
        if not (((cost < 0) & (upper >= GRB.INFINITY)) | ((cost > 0) & (lower <= -GRB.INFINITY))).any():
            return False
        with self._model.relax() as relaxed:
            relaxed.optimize()
            return relaxed.Status != GRB.OPTIMAL

    def _on_event(self, where: int, limits: Limits) -> None:
        model, event = self._model, GRB.Callback
        if where == event.MIPSOL:
            values = np.array(model.cbGetSolution(self._variables))
            if limits.separate:
                for row, lower in zip(*limits.separate(values), strict=True):
                    variables = [self._variables[column] for column in row.nonzero()[-1]]
                    model.cbLazy(gurobipy.LinExpr(row.data[row.data != 0].tolist(), variables) >= lower)
            elif limits.found:
                limits.found(values)
        elif where == event.MIP and limits.watch:
            bound, objective = (_finite(model.cbGet(what)) for what in (event.MIP_OBJBND, event.MIP_OBJBST))
            if limits.watch(bound, objective):
                model.terminate()

    def _outcome(self, status: Status, is_mip: bool) -> SolverResult:
        model = self._model
        if status in (Status.INFEASIBLE, Status.UNBOUNDED) or (status is Status.STOPPED and not is_mip):
            return SolverResult(status)
        if model.Status == GRB.CUTOFF:  # its bound is the user's figure, in other units than the scaled costs
            return SolverResult(status)
        if is_mip:
            bound = _finite(getattr(model, "ObjBound", -np.inf))
            if not model.SolCount:
                return SolverResult(status, bound=bound)
            return SolverResult(status, model.ObjVal, bound, self._get("X", self._variables))
        duals = np.bincount(self._owner, self._get("Pi", self._rows), self._height).astype(float)
        # The barrier, which solves squares, ends a little above the optimum.
        bound = min(model.ObjVal, getattr(model, "ObjBound", np.inf)) if model.IsQP else model.ObjVal
        return SolverResult(status, model.ObjVal, bound, self._get("X", self._variables), duals)
