"""The monolith: all scenarios in one model, exact where the solver takes squares, else linearised."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from decomp.arrays import Floats
from decomp.errors import SolverError
from decomp.methods.linearised import Linearised, first_error
from decomp.methods.search import NoOptimum, Search, Stopped
from decomp.methods.unbounded import raise_if_no_optimum
from decomp.program import Program
from decomp.program.tangents import Tangents
from decomp.solvers import Limits, Outcome, Solver, Status, Unavailable

MIP_SHARE = 0.8
"""The share of the gap that a linearised MIP may use. The tangents get the rest."""
CHEAP_TO_POLISH, FEW_SQUARES = 20_000, 1000
"""Up to so many columns and squares a plan is polished even when the gap is met, which steadies the sizes."""
MANY_INTEGERS, ROUNDING_POLLS = 50_000, 1000


def solve(program: Program, search: Search) -> None:
    Monolith(program, search).solve()


def _role(program: Program) -> str:
    """Where few integers steer many scenarios, sub-MIP heuristics only re-solve one huge LP over and over."""
    own_integers = (program.template.integer & ~program.shared).any()
    has_scenarios = program.scenarios > 1 or (program.is_written_out and not program.template.integer.any())
    return "stochastic" if has_scenarios and not own_integers else "whole"


class Monolith:
    def __init__(self, program: Program, search: Search) -> None:
        self.program, self.search = program, search
        self.options = search.options(_role(program), search.settings.cores)
        with search.building():
            self.problem, self.positions = program.extensive_form(), program.positions()
        self.integers = np.flatnonzero(self.problem.integer)
        squares = int(np.count_nonzero(self.problem.square))
        self.is_small = self.problem.width <= CHEAP_TO_POLISH and squares <= FEW_SQUARES
        self.incumbent: Floats | None = None
        if (resumed := search.best[1]) is not None:
            self.incumbent = np.empty(self.problem.width)
            self.incumbent[self.positions] = resumed

    def solve(self) -> None:
        backend = self.search.backend
        if backend.solves_squares:
            try:
                return self._solve_exactly()
            except Unavailable as reason:
                backend.fall_back(reason)
        self._solve_linearised()

    def _solve_exactly(self) -> None:
        solver = self.search.backend.exact(self.problem, self.options)
        outcome = self._run(solver, self.search.settings.gap * 0.99, None)
        if outcome.status is Status.UNBOUNDED:
            raise_if_no_optimum(self.problem, self.search)
            raise SolverError("the solver called the model unbounded, but no direction lowers its cost for ever")
        if len(self.integers) and self._worth_polishing():
            with self._fixed(solver, outcome.values):
                self._offer(self.search.solve(solver))

    def _solve_linearised(self) -> None:
        search, problem = self.search, self.problem
        search.linearised = bool(problem.square.any())
        error = first_error(self.program, search)
        with search.building():
            tangents = Tangents.initial(self.program.template, error).spread(self.positions, problem)
            model = Linearised(problem, tangents, search, self.options)
        gap = search.settings.gap * (MIP_SHARE if search.linearised else 0.99)
        if self.options.role == "whole" and len(self.integers) >= MANY_INTEGERS:
            self._round_relaxation(model, gap)
        while not search.closed:
            start = None if self.incumbent is None else model.start(self.incumbent)
            outcome = self._run(model.solver, gap, start)
            if outcome.status is Status.UNBOUNDED:
                raise_if_no_optimum(problem, search)
                if not model.steepen():
                    raise SolverError("the solver called a bounded model unbounded")
                continue
            refined = self._worth_polishing() and self._polish(model, outcome)
            if search.closed or not refined:
                return

    def _round_relaxation(self, model: Linearised, gap: float) -> None:
        """Keep what the relaxation already has whole, and search the rest.

        On a large fleet that leaves a small MIP. HiGHS would try the same only after minutes of cuts.
        """
        search, solver, integers = self.search, model.solver, self.integers
        solver.set_integer(np.zeros(model.width, dtype=bool))
        relaxed = search.solve(solver)
        solver.set_integer(np.isin(np.arange(model.width), integers))
        if not relaxed.has_solution:
            return
        search.offer_bound(relaxed.bound)
        values, polls = relaxed.values[integers], itertools.count()
        solver.set_bounds(integers, np.floor(values + 1e-6), np.ceil(values - 1e-6))

        def watch(*_: float) -> bool:
            return search.closed or search.must_stop or next(polls) > ROUNDING_POLLS

        self._offer(solver.solve(Limits(search.remaining, gap / 20, watch=watch, found=self._keep)))
        solver.set_bounds(integers, self.problem.lower[integers], self.problem.upper[integers])
        search.report("rounding")

    def _run(self, solver: Solver, gap: float, start: Floats | None) -> Outcome:
        search = self.search
        if search.must_stop:
            raise Stopped
        limits = Limits(search.remaining, gap, start=start, watch=search.watcher("monolith"), found=self._keep)
        outcome = solver.solve(limits)
        search.iterations += 1
        search.offer_bound(outcome.bound)
        self._offer(outcome)
        search.report("monolith")
        if outcome.status is Status.INFEASIBLE:
            raise NoOptimum(Status.INFEASIBLE)
        if outcome.status is Status.STOPPED and not search.closed:
            raise Stopped
        return outcome

    def _worth_polishing(self) -> bool:
        return not self.search.closed or self.is_small

    def _polish(self, model: Linearised, outcome: Outcome) -> bool:
        """With the integers fixed, add tangents where the plan sits until its cost is all but true."""
        search = self.search
        allowed = search.tolerance(search.upper) * (0.001 if self.is_small else 0.1)
        refined = model.refine(outcome.values, allowed)
        if not refined and not len(self.integers):
            return False
        with self._fixed(model.solver, outcome.values):
            for _ in range(50):
                outcome = search.solve(model.solver)
                self._offer(outcome)
                if not len(self.integers):
                    search.offer_bound(outcome.bound)
                if not (outcome.has_solution and self._worth_polishing() and model.refine(outcome.values, allowed)):
                    break
                refined = True
        return refined

    @contextmanager
    def _fixed(self, solver: Solver, values: Floats) -> Iterator[None]:
        problem, integers = self.problem, self.integers
        whole, continuous = np.rint(values[integers]), np.zeros(len(values), dtype=bool)
        solver.set_integer(continuous)
        solver.set_bounds(integers, whole, whole)
        yield
        solver.set_bounds(integers, problem.lower[integers], problem.upper[integers])
        solver.set_integer(np.isin(np.arange(len(values)), integers))

    def _offer(self, outcome: Outcome) -> None:
        if outcome.has_solution:
            self._keep(outcome.values)

    def _keep(self, values: Floats) -> None:
        values = self.problem.cleaned(values[: self.problem.width])
        if self.search.offer_plan(values[self.positions], self.problem.objective(values)):
            self.incumbent = values
