"""SCIP, for MIPs and the true MIQP. HiGHS keeps the model between solves, and solves the LPs that need duals."""

from typing import Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.program import Problem
from decomp.engine.solvers.base import Limits, Options, SolverResult, Status, Unavailable, failure
from decomp.engine.solvers.highs import Highs

try:
    import pyscipopt
except ImportError:
    raise Unavailable('PySCIPOpt is not installed (in a clone: pip install ".[scip]")') from None

_STATUS = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.UNBOUNDED,
    "timelimit": Status.STOPPED,
    "userinterrupt": Status.STOPPED,
}
_EVENTS = pyscipopt.SCIP_EVENTTYPE


class Scip(Highs):
    def __init__(self, problem: Problem, options: Options, *, solves_lps: bool) -> None:
        """Only a caller that reads no duals may ask for `solves_lps`."""
        super().__init__(problem.linear_part(), options)
        self._square, self._solves_lps = problem.square, solves_lps

    def solve(self, limits: Limits) -> SolverResult:
        if not (self._is_mip or self._solves_lps):
            return super().solve(limits)
        model, variables = self._build(self.problem(), limits)
        model.attachEventHandlerCallback(
            lambda _, event: _on_event(model, variables, event, limits),
            [_EVENTS.BESTSOLFOUND, _EVENTS.NODESOLVED, _EVENTS.LPSOLVED],
        )
        model.optimizeNogil()
        if model.getStatus() not in _STATUS:
            raise failure("SCIP", model.getStatus(), lambda path: model.writeProblem(path, verbose=False))
        status = _STATUS[model.getStatus()]
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return SolverResult(status)
        bound = _finite(model, model.getDualbound())
        if not model.getNSols():
            return SolverResult(status, bound=bound)
        return SolverResult(status, model.getObjVal(), bound, _best(model, variables))

    def _build(self, problem: Problem, limits: Limits) -> tuple[Any, list[Any]]:
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams(
            {
                "nlp/disable": True,  # its NLP solver can abort the process, and convex squares do not need it
                "misc/catchctrlc": False,
                "limits/time": float(np.clip(limits.seconds, 0, 1e20)),
                "limits/gap": max(limits.gap, 1e-9),
                "limits/absgap": max(limits.absolute_gap, 1e-7),
                # It is relative to a row's side, unlike the other solvers' tolerances.
                "numerics/feastol": 1e-9 if self._options.precise else 1e-7,
                "randomization/randomseedshift": self._options.seed,
            }
        )

        def side(value: float) -> float | None:
            return float(value) if np.isfinite(value) else None

        columns = zip(problem.lower, problem.upper, problem.cost.tolist(), problem.integer, strict=True)
        variables = [
            model.addVar(lb=side(low), ub=side(high), obj=cost, vtype="I" if integer else "C")
            for low, high, cost, integer in columns
        ]
        model.addObjoffset(problem.constant)
        for column in np.flatnonzero(self._square):
            model.addCons(variables[column] ** 2 <= model.addVar(obj=float(self._square[column])))
        starts, indices, data = problem.matrix.indptr, problem.matrix.indices.tolist(), problem.matrix.data.tolist()
        for row in np.flatnonzero(np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)):
            terms = pyscipopt.quicksum(data[at] * variables[indices[at]] for at in range(starts[row], starts[row + 1]))
            model.addCons(pyscipopt.ExprCons(terms, side(problem.row_lower[row]), side(problem.row_upper[row])))
        if limits.start is not None and not self._square.any():
            start = model.createSol()
            for variable, value in zip(variables, limits.start.tolist(), strict=True):
                model.setSolVal(start, variable, value)
            model.addSol(start)
        return model, variables


def _finite(model: Any, value: float) -> float:
    return np.copysign(np.inf, value) if model.isInfinity(abs(value)) else value


def _best(model: Any, variables: list[Any]) -> Floats:
    solution = model.getBestSol()
    return np.array([model.getSolVal(solution, variable) for variable in variables])


def _on_event(model: Any, variables: list[Any], event: Any, limits: Limits) -> None:
    if event.getType() == _EVENTS.BESTSOLFOUND:
        if limits.found:
            limits.found(_best(model, variables))
    elif limits.watch and limits.watch(_finite(model, model.getDualbound()), _finite(model, model.getPrimalbound())):
        model.interruptSolve()
