"""HiGHS, for LPs and MILPs."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import SolverError
from decomp.engine.program import Problem
from decomp.engine.solvers.base import Limits, Options, SolverResult, Status, failure, linear_problem, without_noise

_State = highspy.HighsModelStatus
_STATUS = {
    _State.kOptimal: Status.OPTIMAL,
    _State.kInfeasible: Status.INFEASIBLE,
    _State.kUnbounded: Status.UNBOUNDED,
    _State.kTimeLimit: Status.STOPPED,
    _State.kInterrupt: Status.STOPPED,
}

# A master or a block is small and solved often, so restarts and sub-MIP heuristics cost more than they find.
_REPEATED_MIP = {
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
# A block is scaled already, and takes so few pivots that steepest-edge weights never pay for their set-up.
_REPEATED_LP = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}
_ROLES: dict[str, dict[str, Any]] = {
    "whole": {},
    "stochastic": _REPEATED_MIP | {"mip_lp_solver": "ipm"},
    "master": _REPEATED_MIP | {"simplex_dual_edge_weight_strategy": 1},
    "pricing": _REPEATED_MIP | {"mip_pool_soft_limit": 1},  # old cuts only slow the nodes of so small a tree
    "recourse": _REPEATED_MIP | {"mip_pool_soft_limit": 1},
    "block": _REPEATED_MIP | _REPEATED_LP,
}

# Tried in turn, each from scratch, when a solve ends in a state that proves nothing.
_SAFER: tuple[dict[str, Any], ...] = (
    {"presolve": "off", "simplex_scale_strategy": 2},
    {"presolve": "off", "simplex_scale_strategy": 2, "simplex_strategy": 4},
    {"presolve": "on", "solver": "ipm"},
)

_PRECISE = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-8}

FEWEST_NONZEROS = 100_000
"""For `Concurrent`. Smaller LPs take a second either way, and are left to simplex so that plans repeat exactly."""

_scheduler = threading.local()


class Highs:
    def __init__(self, problem: Problem, options: Options) -> None:
        if problem.square.any():
            raise SolverError("HiGHS is given linearised costs only")
        self._highs = highspy.Highs()
        self._options = options
        self._integer = problem.integer
        self._is_mip = bool(problem.integer.any())
        self._configure({"output_flag": False, "threads": options.threads, "random_seed": options.seed})
        self._configure(_ROLES[options.role] | (_PRECISE if options.precise else {}))
        matrix = without_noise(problem.matrix)
        self._check(
            self._highs.passModel(
                problem.width,
                matrix.shape[0],
                matrix.nnz,
                int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMinimize),
                problem.constant,
                problem.cost,
                problem.lower,
                problem.upper,
                problem.row_lower,
                problem.row_upper,
                matrix.indptr,
                matrix.indices,
                matrix.data,
                problem.integer.astype(np.int32),
            )
        )

    def _check(self, status: Any) -> None:
        """A warning means that HiGHS changed what it was given, unless bounds cross, which it finds infeasible."""
        if status == highspy.HighsStatus.kOk:
            return
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model; look for figures of extreme size in the input")
        held = self.problem()
        if not ((held.lower > held.upper).any() or (held.row_lower > held.row_upper).any()):
            raise SolverError(
                "HiGHS changed the model that it was given; look for figures of extreme size in the input"
            )

    def _configure(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refused the option {name}={value}")

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        matrix = without_noise(matrix)
        self._check(
            self._highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        )

    def delete_rows(self, rows: Indices) -> None:
        self._check(self._highs.deleteRows(len(rows), rows))

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        self._check(self._highs.changeColsCost(len(columns), columns, cost))

    def set_entries(self, rows: Indices, columns: Indices, values: Floats) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            self._check(self._highs.changeCoeff(*entry))

    def set_integer(self, integer: Flags) -> None:
        self._integer, self._is_mip = integer, bool(integer.any())
        count = len(integer)
        self._check(self._highs.changeColsIntegrality(count, np.arange(count), integer.astype(np.uint8)))

    def basis(self) -> Any:
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        self._check(self._highs.setBasis(basis))

    def problem(self) -> Problem:
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
        matrix = sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_), dtype=float)
        columns, rows = (lp.col_cost_, lp.col_lower_, lp.col_upper_), (lp.row_lower_, lp.row_upper_)
        return linear_problem(*columns, self._integer, matrix, *rows, lp.offset_)

    def solve(self, limits: Limits) -> SolverResult:
        highs = self._highs
        state = self._run(limits)
        if state == _State.kInfeasible and self._ended_in_presolve():
            # Presolve calls some feasible models infeasible, and a bound would rest on that.
            state = self._run_anew(limits, {"presolve": "off"})
        for safer in _SAFER:
            if state in _STATUS or (self._is_mip and "solver" in safer):
                break
            state = self._run_anew(limits, safer)
        if state == _State.kUnboundedOrInfeasible and self._is_mip:
            return SolverResult(Status.UNBOUNDED)
        if state not in _STATUS:
            raise failure("HiGHS", highs.modelStatusToString(state), highs.writeModel)
        return self._outcome(_STATUS[state])

    def _ended_in_presolve(self) -> bool:
        if self._is_mip:
            return bool(self._highs.getInfo().simplex_iteration_count <= 0)
        return bool(self._highs.getModelPresolveStatus() == highspy.HighsPresolveStatus.kInfeasible)

    def _run_anew(self, limits: Limits, options: dict[str, Any]) -> Any:
        usual = {name: self._highs.getOptionValue(name)[1] for name in options}
        self._configure(options)
        self._highs.clearSolver()
        state = self._run(limits)
        self._configure(usual)
        return state

    def _run(self, limits: Limits) -> Any:
        highs = self._highs
        # A thread's scheduler keeps the size of its first solve until it is reset.
        if getattr(_scheduler, "threads", None) != self._options.threads:
            highspy.Highs.resetGlobalScheduler(True)
            _scheduler.threads = self._options.threads
        # The clock runs on across LP solves, but starts anew for each MIP.
        highs.setOptionValue("time_limit", max(limits.seconds, 0.0) + (0 if self._is_mip else highs.getRunTime()))
        if not self._is_mip:
            return self._state(highs.run())

        self._configure({"mip_rel_gap": float(limits.gap), "mip_abs_gap": max(float(limits.absolute_gap), 1e-7)})
        highs.clearSolver()  # otherwise an LP solution left in place is taken for a start to repair
        if limits.start is not None:
            self._check(highs.setSolution(len(limits.start), np.arange(len(limits.start)), limits.start))
        if watch := limits.watch:
            highs.cbMipInterrupt.subscribe(
                lambda event: event.interrupt(watch(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound))
            )
        if found := limits.found:

            def report(event: Any) -> None:
                if np.isfinite(values := np.array(event.data_out.mip_solution)).all():  # not so in an unbounded MIP
                    found(values)

            highs.cbMipImprovingSolution.subscribe(report)
        try:
            return self._state(highs.run())
        finally:
            highs.cbMipInterrupt.clear()
            highs.cbMipImprovingSolution.clear()

    def _state(self, status: Any) -> Any:
        """The model's state. One that claims a proof counts only if the run ended without a warning."""
        state = self._highs.getModelStatus()
        is_doubtful = status != highspy.HighsStatus.kOk and _STATUS.get(state, Status.STOPPED) is not Status.STOPPED
        return _State.kUnknown if is_doubtful else state

    def _outcome(self, status: Status) -> SolverResult:
        highs = self._highs
        if status in (Status.INFEASIBLE, Status.UNBOUNDED) or (status is Status.STOPPED and not self._is_mip):
            return SolverResult(status)
        if self._is_mip:
            info = highs.getInfo()
            if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
                return SolverResult(status, bound=info.mip_dual_bound)
            values = np.array(highs.getSolution().col_value)
            return SolverResult(status, info.objective_function_value, info.mip_dual_bound, values)
        solution, objective = highs.getSolution(), highs.getObjectiveValue()
        values, duals = (np.fromiter(part, float, len(part)) for part in (solution.col_value, solution.row_dual))
        return SolverResult(status, objective, objective, values, duals)


class Concurrent(Highs):
    """Solves a large LP by simplex and by interior point at once, as Gurobi does by itself.

    Either can be ten times faster than the other on an extensive form, and nothing in its shape tells which.
    Only the first solve is concurrent. Later ones go on by simplex from the winner's basis.
    """

    _is_decided = False

    def solve(self, limits: Limits) -> SolverResult:
        if self._is_decided:
            return super().solve(limits)
        self._is_decided = True
        rival, is_over = Highs(self.problem(), replace(self._options, threads=1)), threading.Event()
        rival._configure({"solver": "ipm"})
        rival._highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(is_over.is_set()))

        def interior() -> SolverResult:
            if (result := rival.solve(limits)).status is not Status.STOPPED:
                self._highs.setOptionValue("time_limit", 0.0)  # a callback at every pivot would slow simplex down
            return result

        with ThreadPoolExecutor(1, "decomp-interior") as pool:
            other = pool.submit(interior)
            try:
                own = super().solve(limits)
            finally:
                is_over.set()
                rival._highs.setOptionValue("time_limit", 0.0)
        if own.status is not Status.STOPPED or other.result().status is Status.STOPPED:
            return own
        rival._highs.cbIpmInterrupt.clear()
        rival._configure({"solver": "choose", "threads": self._options.threads})
        self._highs = rival._highs
        return other.result()


def on_highs(problem: Problem, options: Options) -> Highs:
    is_large_lp = not problem.integer.any() and problem.matrix.nnz >= FEWEST_NONZEROS
    if is_large_lp and options.role == "stochastic" and options.threads > 1:
        return Concurrent(problem, options)
    return Highs(problem, options)
