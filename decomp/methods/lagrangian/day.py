"""One scenario's MIP, with its own copy of the shared columns: the sizes."""

from dataclasses import dataclass, field, replace

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.methods.linearised import Linearised
from decomp.methods.search import Search, Stopped
from decomp.program import Problem, Program
from decomp.program.pieces import Piece
from decomp.program.tangents import Tangents
from decomp.solvers import Limits, Outcome, Status


@dataclass(frozen=True)
class Order:
    """Minimise a day's cost plus prices·sizes, with the sizes between `lower` and `upper`."""

    prices: Floats
    lower: Floats
    upper: Floats
    allowed: float
    """The absolute error that the answer may keep."""
    known: list[bytes]
    """Commitments to try, each by one LP."""
    prove: bool
    """Whether to solve the MIP as well. Only that proves a bound."""
    patience: float = np.inf
    """The solver's polls after which the MIP ends with the solution and the bound that it has."""


@dataclass(frozen=True)
class Column:
    """A feasible way to run a day."""

    sizes: Floats
    cost: float
    """True, and without what the sizes cost."""
    commitment: bytes


@dataclass
class Reply:
    columns: list[Column] = field(default_factory=list)
    value: float = np.inf
    """The best column's cost plus its price."""
    values: Floats | None = None
    """That column's whole solution."""
    bound: float = -np.inf
    """Proven; infinite if the day is infeasible."""
    unbounded: bool = False


class Day:
    """`problem` leaves out what the sizes cost, and `tangents` are for its columns."""

    def __init__(self, problem: Problem, sizes: Indices, tangents: Tangents, search: Search) -> None:
        self._search, self._sizes, self._problem = search, sizes, problem
        self._integers = np.flatnonzero(problem.integer)
        self._branched = _leading_integers(problem)
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        own = tangents.spread(np.arange(problem.width)[None], problem)
        self._model = Linearised(problem.relaxed(), own, search, search.options("day"))

    def answer(self, order: Order) -> Reply:
        solver, reply = self._model.solver, Reply()
        solver.set_costs(self._sizes, order.prices)
        solver.set_bounds(self._sizes, order.lower, order.upper)
        self._lower[self._sizes], self._upper[self._sizes] = order.lower, order.upper
        for commitment in order.known:
            self._fix(np.frombuffer(commitment, dtype=np.int32).astype(float))
            self._keep(self._search.solve(solver), order, reply)
        if order.prove:
            self._solve_mip(order, reply)
        return reply

    def _solve_mip(self, order: Order, reply: Reply) -> None:
        search, solver, integers = self._search, self._model.solver, self._integers
        if search.must_stop:
            raise Stopped
        start = None if reply.values is None else self._model.start(reply.values)
        whole = np.isin(np.arange(self._model.width), self._branched)
        solver.set_bounds(integers, self._lower[integers], self._upper[integers])
        solver.set_integer(whole)
        watch = search.patient_watcher(order.patience)
        limits = Limits(search.remaining, absolute_gap=order.allowed, start=start, watch=watch)
        seen: list[Floats] = []
        outcome = solver.solve(replace(limits, found=seen.append))
        for values in filter(self._is_whole, seen[-4:-1]):  # runners-up are columns for free
            self._keep(Outcome(Status.STOPPED, 0.0, values=values), order, reply)
        solver.set_integer(np.zeros_like(whole))
        if len(self._branched) < len(integers) and outcome.has_solution and not self._is_whole(outcome.values):
            self._branched = integers
            return self._solve_mip(order, reply)
        if outcome.status is Status.STOPPED and search.must_stop:
            raise Stopped
        reply.bound = np.inf if outcome.status is Status.INFEASIBLE else outcome.bound
        if outcome.status is Status.UNBOUNDED:
            reply.unbounded = True
            self._model.steepen()
        if outcome.has_solution:
            self._keep(outcome, order, reply)
            self._fix(np.rint(outcome.values[integers]))
            for _ in range(20):
                error = self._problem.objective(outcome.values[: self._problem.width]) - outcome.objective
                error += float(order.prices @ outcome.values[self._sizes])
                if error <= order.allowed / 2 or not self._model.refine(outcome.values, order.allowed / 4):
                    break
                if not (outcome := search.solve(solver)).has_solution:
                    break
                self._keep(outcome, order, reply)

    def _is_whole(self, values: Floats) -> bool:
        return bool((abs(values - np.rint(values))[self._integers] < 1e-5).all())

    def _fix(self, commitment: Floats) -> None:
        commitment = np.clip(commitment, self._lower[self._integers], self._upper[self._integers])
        self._model.solver.set_bounds(self._integers, commitment, commitment)

    def _keep(self, outcome: Outcome, order: Order, reply: Reply) -> None:
        if not outcome.has_solution:
            return
        values = self._problem.cleaned(outcome.values[: self._problem.width])
        values[self._sizes] = sizes = np.clip(values[self._sizes], order.lower, order.upper)
        column = Column(sizes, self._problem.objective(values), values[self._integers].astype(np.int32).tobytes())
        reply.columns.append(column)
        if (value := column.cost + float(order.prices @ sizes)) < reply.value:
            reply.value, reply.values = value, values


def _leading_integers(problem: Problem) -> Indices:
    """The integers that share a row with a continuous column.

    The others, such as starts and stops, mostly follow from these, and the solver is faster if it need not make them
    whole. Its bound holds either way.
    """
    entries = abs(problem.matrix)
    is_mixed = entries @ (1.0 * ~problem.integer) > 0
    return np.flatnonzero(problem.integer & (1.0 * is_mixed @ entries > 0))


class Days:
    """One worker's share of the days."""

    def __init__(
        self, program: Program, pieces: list[Piece], tangents: Tangents, number: int, lanes: int, search: Search
    ) -> None:
        self._program, self._tangents, self._search = program, tangents, search
        self._pieces, self._mine = pieces, range(number, len(pieces), lanes)
        self._days: dict[int, Day] = {}

    def answer(self, orders: dict[int, Order]) -> dict[int, Reply]:
        replies = {}
        for scenario in filter(orders.__contains__, self._mine):
            if scenario not in self._days:
                self._days[scenario] = self._day(self._pieces[scenario])
            replies[scenario] = self._days[scenario].answer(orders[scenario])
        return replies

    def _day(self, piece: Piece) -> Day:
        """Costs are the scenario's times its weight and the number of scenarios, so a usual day has weight one."""
        alone = piece.of(self._program, len(self._pieces))
        problem = replace(alone, shared=np.zeros_like(alone.shared)).extensive_form()
        problem = replace(problem, cost=problem.cost * ~alone.shared, constant=0.0)
        return Day(problem, np.flatnonzero(alone.shared), self._tangents.restricted(piece.columns), self._search)
