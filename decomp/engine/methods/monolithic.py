"""The monolith: all scenarios in one model, exact where the solver takes squares, else linearised."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError, cause_of
from decomp.engine.methods.linearised import Linearised, first_error
from decomp.engine.methods.unbounded import confirm_infeasible, raise_if_no_optimum
from decomp.engine.program import Program, Tangents
from decomp.engine.runtime import NoOptimum, Search, Stopped
from decomp.engine.solvers import Limits, Role, Solver, SolverResult, Status, Unavailable

MIP_SHARE = 0.8
"""The share of the gap that a linearised MIP may use. The tangents get the rest."""
EXACT_SHARE = 0.99
"""The same for a model with true costs. The rest is for rounding."""
CHEAP_TO_POLISH, FEW_SQUARES = 20_000, 1000
"""Up to so many columns and squares a plan is polished even when the gap is met, which steadies the sizes."""
POLISH_PRECISION, FINE_POLISH_PRECISION = 0.1, 0.001
"""In gaps: by how much the tangents may under-estimate a polished plan. The fine one is for a small model."""
MOST_POLISH_ROUNDS = 50
"""Each round quarters the tangents' error, so this is only a guard against rounding."""
MANY_INTEGERS = 50_000
"""From so many, the solver spends minutes on cuts before it has a plan, so the relaxation is rounded first."""
ROUNDING_GAP_SHARE, ROUNDING_POLLS = 0.05, 1000
"""Rounding gives a small MIP. It is solved closely, but only for so many of the solver's polls."""


def is_cheap_to_polish(program: Program) -> bool:
    return program.extensive_size().variables <= CHEAP_TO_POLISH


def solve(program: Program, search: Search) -> None:
    Monolith(program, search).solve()


def _role(program: Program) -> Role:
    """Where few integers steer many scenarios, sub-MIP heuristics only re-solve one huge LP over and over."""
    own_integers = (program.template.integer & ~program.shared).any()
    has_scenarios = program.scenarios > 1 or (program.is_written_out and not program.template.integer.any())
    return "stochastic" if has_scenarios and not own_integers else "whole"


class Monolith:
    def __init__(self, program: Program, search: Search) -> None:
        self.program, self.search = program, search
        self.options = search.solvers.options(_role(program), search.settings.cores)
        with search.statistics.building():
            self.problem, self.positions = program.extensive_form(), program.positions()
        self.integers = np.flatnonzero(self.problem.integer)
        squares = int(np.count_nonzero(self.problem.square))
        self.is_small = self.problem.width <= CHEAP_TO_POLISH and squares <= FEW_SQUARES

    def solve(self) -> None:
        backend = self.search.solvers.backend
        if backend.solves_squares:
            try:
                return self._solve_exactly()
            except Unavailable as reason:
                backend.fall_back(reason)
            except SolverError as fault:
                if self.search.bounds.closed:
                    return self.search.notes.add(f"The plan is proven, but was not polished: {cause_of(fault)}.")
                if not self.problem.square.any():
                    raise
                self.search.notes.add(f"The squares were linearised, because with them {cause_of(fault)}.")
        self._solve_linearised()

    def _solve_exactly(self) -> None:
        solver = self.search.solvers.backend.exact(self.problem, self.options)
        best = self.search.bounds.best.values if self.search.statistics.is_handed_over else None
        start = None if best is None else self.program.flattened(best)
        result = self._run(solver, self.search.settings.gap * EXACT_SHARE, start)
        if result.status is Status.UNBOUNDED:
            raise_if_no_optimum(self.problem, self.search.solvers)
            raise SolverError("the solver called the model unbounded, but no direction lowers its cost for ever")
        if len(self.integers) and result.has_solution and self._worth_polishing():
            with self._fixed(solver, result.values):
                self._offer(self.search.solvers.solve(solver))

    def _solve_linearised(self) -> None:
        search, problem = self.search, self.problem
        search.statistics.linearised = bool(problem.square.any())
        error = first_error(self.program, search)
        with search.statistics.building():
            tangents = Tangents.initial(self.program.template, error).spread(self.positions, problem)
            model = Linearised(problem, tangents, search.solvers, self.options.role, self.options.threads)
        gap = search.settings.gap * (MIP_SHARE if search.statistics.linearised else EXACT_SHARE)
        if self.options.role == "whole" and len(self.integers) >= MANY_INTEGERS:
            self._round_relaxation(model, gap)
        while not search.bounds.closed:
            best = search.bounds.best.values
            start = None if best is None else model.start(self.program.flattened(best))
            result = self._run(model.solver, gap, start)
            if result.status is Status.UNBOUNDED:
                raise_if_no_optimum(problem, search.solvers)
                if not model.steepen():
                    raise SolverError("the solver called a bounded model unbounded")
                continue
            refined = result.has_solution and self._worth_polishing() and self._polish(model, result)
            if search.bounds.closed or not refined:
                return

    def _round_relaxation(self, model: Linearised, gap: float) -> None:
        """Keep what the relaxation already has integral, and search the rest.

        On a large fleet that leaves a small MIP. HiGHS would try the same only after minutes of cuts.
        """
        search, solver, integers = self.search, model.solver, self.integers
        solver.set_integer(np.zeros(model.width, dtype=bool))
        relaxed = search.solvers.solve(solver)
        solver.set_integer(np.isin(np.arange(model.width), integers))
        if not relaxed.has_solution:
            return
        search.bounds.offer_bound(relaxed.bound)
        values, polls = relaxed.values[integers], itertools.count()
        solver.set_bounds(integers, np.floor(values + 1e-6), np.ceil(values - 1e-6))

        def watch(*_: float) -> bool:
            return search.bounds.closed or search.clock.must_stop or next(polls) > ROUNDING_POLLS

        self._offer(
            solver.solve(Limits(search.clock.remaining, ROUNDING_GAP_SHARE * gap, watch=watch, found=self._keep))
        )
        solver.set_bounds(integers, self.problem.lower[integers], self.problem.upper[integers])
        search.report("rounding")

    def _run(self, solver: Solver, gap: float, start: Floats | None) -> SolverResult:
        search = self.search
        if search.clock.must_stop:
            raise Stopped
        limits = Limits(search.clock.remaining, gap, start=start, watch=search.watcher("monolith"), found=self._keep)
        result = solver.solve(limits)
        search.statistics.iterations += 1
        search.bounds.offer_bound(result.bound)
        self._offer(result)
        search.report("monolith")
        if result.status is Status.INFEASIBLE:
            confirm_infeasible(self.problem, search.solvers)
            raise NoOptimum(Status.INFEASIBLE)
        if result.status is Status.STOPPED and not search.bounds.closed:
            raise Stopped
        return result

    def _worth_polishing(self) -> bool:
        return not self.search.bounds.closed or self.is_small

    def _polish(self, model: Linearised, result: SolverResult) -> bool:
        """With the integers fixed, add tangents where the plan sits until its cost is all but true."""
        search = self.search
        allowed = search.bounds.tolerance(search.bounds.upper) * (
            FINE_POLISH_PRECISION if self.is_small else POLISH_PRECISION
        )
        refined = model.refine(result.values, allowed)
        if not refined and not len(self.integers):
            return False
        with self._fixed(model.solver, result.values):
            for _ in range(MOST_POLISH_ROUNDS):
                result = search.solvers.solve(model.solver)
                self._offer(result)
                if not len(self.integers):
                    search.bounds.offer_bound(result.bound)
                if not (result.has_solution and self._worth_polishing() and model.refine(result.values, allowed)):
                    break
                refined = True
        return refined

    @contextmanager
    def _fixed(self, solver: Solver, values: Floats) -> Iterator[None]:
        problem, integers = self.problem, self.integers
        rounded, continuous = np.rint(values[integers]), np.zeros(len(values), dtype=bool)
        solver.set_integer(continuous)
        solver.set_bounds(integers, rounded, rounded)
        yield
        solver.set_bounds(integers, problem.lower[integers], problem.upper[integers])
        solver.set_integer(np.isin(np.arange(len(values)), integers))

    def _offer(self, result: SolverResult) -> None:
        if result.has_solution:
            self._keep(result.values)

    def _keep(self, values: Floats) -> None:
        values = self.problem.cleaned(values[: self.problem.width])
        self.search.bounds.offer_plan(values[self.positions], self.problem.objective(values))
