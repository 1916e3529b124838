"""One block's MIP, with its own copy of the shared columns: the sizes."""

from dataclasses import dataclass, field, replace

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.methods.linearised import Linearised
from decomp.engine.methods.unbounded import confirm_infeasible
from decomp.engine.program import Problem, Program, Tangents
from decomp.engine.program.pieces import Piece
from decomp.engine.runtime import Solvers, Stopped
from decomp.engine.solvers import Limits, SolverResult, Status

RUNNERS_UP = 3
"""A MIP's last few improving solutions are columns for free. Earlier ones are too poor."""
FEW_BINARIES = 6
"""So few are searched by LPs, which is over before a MIP solver has set itself up."""
MOST_REFINEMENTS = 20
"""Each quarters the tangents' error, so this is only a guard against rounding."""


@dataclass(frozen=True)
class PricingRequest:
    """Minimise a block's cost plus prices·sizes, with the sizes between `lower` and `upper`."""

    prices: Floats
    lower: Floats
    upper: Floats
    allowed: float
    """The absolute error that the answer may keep."""
    known: list[bytes]
    """Commitments to try, each by one LP."""
    prove: bool
    """Whether to solve the MIP as well. Only that proves a bound."""
    most_polls: float = np.inf
    """The solver's polls after which the MIP ends with the solution and the bound that it has."""


@dataclass(frozen=True)
class Column:
    """A feasible way to run a block."""

    sizes: Floats
    cost: float
    """True, and without what the sizes cost."""
    commitment: bytes


@dataclass
class BlockAnswer:
    columns: list[Column] = field(default_factory=list)
    value: float = np.inf
    """The best column's cost plus its price."""
    values: Floats | None = None
    """That column's whole solution."""
    bound: float = -np.inf
    """Proven; infinite if the block is infeasible."""
    unbounded: bool = False


class PricingProblem:
    """`problem` leaves out what the sizes cost, and `tangents` are for its columns."""

    def __init__(self, problem: Problem, sizes: Indices, tangents: Tangents, solvers: Solvers) -> None:
        self._solvers, self._sizes, self._problem = solvers, sizes, problem
        self._integers = np.flatnonzero(problem.integer)
        self._branched = _leading_integers(problem)
        is_binary = (problem.lower >= 0) & (problem.upper <= 1) & ~np.isin(np.arange(problem.width), sizes)
        has_few_binaries = len(self._integers) <= FEW_BINARIES and is_binary[self._integers].all()
        self._is_tiny = bool(has_few_binaries and not problem.square.any())
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        own = tangents.spread(np.arange(problem.width)[None], problem)
        self._model = Linearised(problem.relaxed(), own, solvers, "pricing")

    def solve(self, request: PricingRequest) -> BlockAnswer:
        solver, answer = self._model.solver, BlockAnswer()
        solver.set_costs(self._sizes, request.prices)
        solver.set_bounds(self._sizes, request.lower, request.upper)
        self._lower[self._sizes], self._upper[self._sizes] = request.lower, request.upper
        for commitment in request.known:
            self._fix(np.frombuffer(commitment, dtype=np.int32).astype(float))
            self._keep(self._solvers.solve(solver), request, answer)
        if request.prove and not (self._is_tiny and self._search_by_lps(request, answer)):
            self._solve_mip(request, answer)
        return answer

    def _search_by_lps(self, request: PricingRequest, answer: BlockAnswer) -> bool:
        """Branch and bound, depth first. False if an LP is unbounded or all are infeasible, which needs proof."""
        solver, integers = self._model.solver, self._integers
        nodes, bound = [(self._lower[integers], self._upper[integers])], np.inf
        while nodes:
            lower, upper = nodes.pop()
            solver.set_bounds(integers, lower, upper)
            if (result := self._solvers.solve(solver)).status is Status.UNBOUNDED:
                return False
            if not result.has_solution:
                continue
            values = result.values[integers].clip(lower, upper)
            distance = abs(values - np.rint(values))
            if distance.any() and result.bound < answer.value - request.allowed:
                at = np.arange(len(integers)) == distance.argmax()
                halves = [(lower, np.where(at, 0.0, upper)), (np.where(at, 1.0, lower), upper)]
                nodes += halves if values[at] > 0.5 else halves[::-1]
                continue
            bound = min(bound, result.bound)
            if not distance.any():
                self._keep(result, request, answer)
        answer.bound = bound
        return bound < np.inf

    def _solve_mip(self, request: PricingRequest, answer: BlockAnswer) -> None:
        solvers, solver, integers = self._solvers, self._model.solver, self._integers
        if solvers.clock.must_stop:
            raise Stopped
        start = None if answer.values is None else self._model.start(answer.values)
        integer = np.isin(np.arange(self._model.width), self._branched)
        solver.set_bounds(integers, self._lower[integers], self._upper[integers])
        solver.set_integer(integer)
        watch = solvers.clock.poll_limit(request.most_polls)
        limits = Limits(solvers.clock.remaining, absolute_gap=request.allowed, start=start, watch=watch)
        seen: list[Floats] = []
        result = solver.solve(replace(limits, found=seen.append))
        for values in filter(self._is_integral, seen[-1 - RUNNERS_UP : -1]):
            self._keep(SolverResult(Status.STOPPED, 0.0, values=values), request, answer)
        solver.set_integer(np.zeros_like(integer))
        if len(self._branched) < len(integers) and result.has_solution and not self._is_integral(result.values):
            self._branched = integers
            return self._solve_mip(request, answer)
        if result.status is Status.STOPPED and solvers.clock.must_stop:
            raise Stopped
        if result.status is Status.INFEASIBLE:
            confirm_infeasible(replace(self._problem, lower=self._lower.copy(), upper=self._upper.copy()), solvers)
        answer.bound = np.inf if result.status is Status.INFEASIBLE else result.bound
        if result.status is Status.UNBOUNDED:
            answer.unbounded = True
            self._model.steepen()
        if result.has_solution:
            self._keep(result, request, answer)
            self._fix(np.rint(result.values[integers]))
            for _ in range(MOST_REFINEMENTS):
                error = self._problem.objective(result.values[: self._problem.width]) - result.objective
                error += float(request.prices @ result.values[self._sizes])
                if error <= request.allowed / 2 or not self._model.refine(result.values, request.allowed / 4):
                    break
                if not (result := solvers.solve(solver)).has_solution:
                    break
                self._keep(result, request, answer)

    def _is_integral(self, values: Floats) -> bool:
        return bool((abs(values - np.rint(values))[self._integers] < 1e-5).all())

    def _fix(self, commitment: Floats) -> None:
        commitment = np.clip(commitment, self._lower[self._integers], self._upper[self._integers])
        self._model.solver.set_bounds(self._integers, commitment, commitment)

    def _keep(self, result: SolverResult, request: PricingRequest, answer: BlockAnswer) -> None:
        if not result.has_solution:
            return
        values = self._problem.cleaned(result.values[: self._problem.width])
        values[self._sizes] = sizes = np.clip(values[self._sizes], request.lower, request.upper)
        column = Column(sizes, self._problem.objective(values), values[self._integers].astype(np.int32).tobytes())
        answer.columns.append(column)
        if (value := column.cost + float(request.prices @ sizes)) < answer.value:
            answer.value, answer.values = value, values


def _leading_integers(problem: Problem) -> Indices:
    """The integers that share a row with a continuous column.

    The others, such as starts and stops, mostly follow from these, and the solver is faster if it need not branch on
    them. Its bound holds either way.
    """
    entries = abs(problem.matrix)
    is_mixed = entries @ (1.0 * ~problem.integer) > 0
    return np.flatnonzero(problem.integer & (1.0 * is_mixed @ entries > 0))


class ScenarioWorker:
    """One worker's share of the blocks."""

    def __init__(
        self, program: Program, pieces: list[Piece], tangents: Tangents, number: int, count: int, solvers: Solvers
    ) -> None:
        self._program, self._tangents, self._solvers = program, tangents, solvers
        self._pieces, self._mine = pieces, range(number, len(pieces), count)
        self._subproblems: dict[int, PricingProblem] = {}

    def solve(self, requests: dict[int, PricingRequest]) -> dict[int, BlockAnswer]:
        answers = {}
        for scenario in filter(requests.__contains__, self._mine):
            if scenario not in self._subproblems:
                self._subproblems[scenario] = self._subproblem(self._pieces[scenario])
            answers[scenario] = self._subproblems[scenario].solve(requests[scenario])
        return answers

    def _subproblem(self, piece: Piece) -> PricingProblem:
        """Costs are the scenario's times its weight and the number of scenarios, so a usual block has weight one."""
        alone = piece.of(self._program, len(self._pieces))
        problem = replace(alone, shared=np.zeros_like(alone.shared)).extensive_form()
        problem = replace(problem, cost=problem.cost * ~alone.shared, constant=0.0)
        return PricingProblem(
            problem, np.flatnonzero(alone.shared), self._tangents.restricted(piece.columns), self._solvers
        )
