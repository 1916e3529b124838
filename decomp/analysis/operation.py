"""With the sizes and the commitment fixed: each step's marginal price, and a calm plan among those of equal cost."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.core.errors import AuditError
from decomp.engine.methods.benders.delegated import DelegatedBenders
from decomp.engine.methods.duals import PRICE_ERROR, solve_closely
from decomp.engine.methods.monolithic import is_cheap_to_polish
from decomp.engine.methods.tie_breaking import least_absolute_sum, optimal_face
from decomp.engine.program import Problem, rows_of
from decomp.engine.relaxations.lazy_rows import violated_rows
from decomp.engine.runtime import Incumbent, Search, Solvers, value_of
from decomp.engine.seams import Unsettled
from decomp.engine.solvers import SolverResult, Status
from decomp.pipeline import Answer, add_answer
from decomp.results.result import Result
from decomp.site.case.siting import placed_batteries
from decomp.site.kernel import KernelSubproblems
from decomp.sources.site import SiteSource

TIE = 1e-8
"""Relative. Costs that differ by less are equal."""
ROUGH = 1e-6
"""The relative gap that still gives prices, where the kernel cannot get closer."""
NUDGE = 1e-7
"""Relative to the cost: what all sizes together are charged on top, to break a tie between them."""
THROUGHPUT_WEIGHT = 1e-3
"""Among equally steady plans, the one that uses the battery least."""


def add_prices_and_calm_plan(result: Result, search: Search) -> None:
    """Raises `Stopped` if the search is stopped first."""
    answer: Answer = result._answer
    if isinstance(kernel := answer.compiled.subproblem_solver, KernelSubproblems):
        prices, calm = value_of(lambda: _by_kernel(answer, kernel, search), search)
    else:
        prices, calm = value_of(lambda: _FixedSizes(answer, search.solvers).solve(), search)
    try:
        if calm is not None:
            add_answer(result, replace(answer, best=calm))
    except AuditError as fault:
        result.notes.append(f"The plan is the solver's own and not the calmest, because {fault}.")
    if prices is None:
        result.notes.append("There are no marginal prices, because the solver found no optimum at the plan's sizes.")
    else:
        result.dispatch["marginal_price"] = prices.ravel()


def _by_kernel(answer: Answer, kernel: KernelSubproblems, search: Search) -> tuple[Floats | None, Incumbent | None]:
    """Its plans are calm already. Once the master is solved exactly, its duals mix the kernel's prices."""
    master, sizes, point = answer.program.template, kernel.sizes, np.asarray(answer.best.values)[0]
    scale, nudged = max(abs(answer.best.cost), 1.0), master.cost.copy()
    # Where smaller sizes cost exactly the same, a buyer wants those.
    nudged[sizes] += NUDGE * scale / max(point[sizes].sum(), 1.0)
    fixed = master.with_fixed(sizes, point[sizes])
    for problem in (fixed,) if kernel.has_whole_sizes else (replace(master, cost=nudged), fixed):
        exact = search.beside(PRICE_ERROR, precise=False)
        benders = DelegatedBenders(problem, kernel, exact)
        with suppress(Unsettled):  # the bounds tell how close it came
            benders.solve(point)
        if (values := exact.bounds.best.values) is None or exact.bounds.upper - exact.bounds.lower > ROUGH * scale:
            continue
        is_usable = (cost := master.objective(values[0])) <= answer.best.cost + TIE * scale and not kernel.objection(
            values[0]
        )
        if is_usable or np.array_equal(values[0, sizes], point[sizes]):
            prices = kernel.prices((query.point, query.penalty, shares) for query, shares in benders.proof())
            return prices, Incumbent(cost, values) if is_usable else None
    return None, None


class _FixedSizes:
    def __init__(self, answer: Answer, solvers: Solvers) -> None:
        assert isinstance(answer.source, SiteSource)
        self._answer, self._solvers, self._positions = answer, solvers, answer.program.positions()
        self._formulation, problem = answer.source.formulation, answer.program.extensive_form()
        self._values = answer.program.flattened(np.asarray(answer.best.values))
        self._committed = self._fixed(problem, np.flatnonzero(problem.integer)).relaxed()
        self._sizes = self._columns(list(self._formulation.sizes.values()))[0]

    def solve(self) -> tuple[Floats | None, Incumbent | None]:
        """The prices by scenario and step, and the calm solution if it costs no more."""
        has_squares = self._committed.square.any()
        if not has_squares and is_cheap_to_polish(self._answer.program):
            self._prefer_small_sizes()
        problem = self._fixed(self._committed, self._sizes)
        if (priced := solve_closely(problem, self._values, self._solvers)).status is not Status.OPTIMAL:
            return None, None
        # Squares are strictly convex, so plans of equal cost agree in them.
        linear = self._fixed(problem, np.flatnonzero(problem.square)).linear_part()
        optimum = self._solvers.solve_once(linear, "master") if has_squares else priced
        return self._prices(priced.row_duals), self._calmest(linear, optimum)

    def _prefer_small_sizes(self) -> None:
        """Where smaller sizes cost exactly the same, a buyer wants those."""
        optimum, cost = self._solvers.solve_once(self._committed, "master"), self._committed.objective(self._values)
        if optimum.status is Status.OPTIMAL and cost - optimum.objective <= TIE * abs(cost):
            terms = rows_of(self._committed.width, (self._sizes, 1.0))
            least = least_absolute_sum(optimal_face(self._committed, optimum), terms, self._solvers)
            if least is not None and least[self._sizes].sum() < 0.999 * self._values[self._sizes].sum():
                self._values = self._committed.cleaned(least)

    def _prices(self, duals: Floats) -> Floats:
        """A scenario of weight zero has none."""
        compiled, program, case = self._answer.compiled, self._answer.program, self._formulation.case
        balance = set(map(id, self._formulation.model.balance.power.values()))
        rows = np.array([row for row, own in enumerate(compiled.constraints) if id(own) in balance])
        places = program.row_positions()[rows] + int(program.own_rows().sum()) * np.arange(case.scenarios)[:, None]
        weights = np.where(case.weights > 0, case.weights, np.nan)[:, None]
        return duals[places] * compiled.cost_scale / compiled.row_scale[rows] / weights / case.step_hours + 0.0

    def _calmest(self, problem: Problem, optimum: SolverResult) -> Incumbent | None:
        """The battery's power changes as little as it can from one step to the next."""
        if optimum.status is not Status.OPTIMAL:
            return None
        program, blocks = self._answer.program, map(self._formulation.battery, placed_batteries(self._formulation.case))
        flows = [(self._columns(block.charge), self._columns(block.discharge)) for block in blocks]
        charge, discharge = map(np.vstack, zip(*flows, strict=True))
        now, before = np.s_[:, 1:], np.s_[:, :-1]
        pairs = (discharge[now], 1.0), (charge[now], -1.0), (discharge[before], -1.0), (charge[before], 1.0)
        changes = rows_of(problem.width, *((columns.ravel(), sign) for columns, sign in pairs))
        face = optimal_face(problem, optimum)
        face.cost[discharge] = THROUGHPUT_WEIGHT
        if (values := least_absolute_sum(face, changes, self._solvers)) is None:
            return None
        calm, cost = problem.cleaned(values)[self._positions], self._answer.best.cost
        is_feasible = not violated_rows(self._answer.compiled, calm)
        found = Incumbent(program.objective(calm), calm)
        return found if is_feasible and found.cost <= cost + TIE * max(abs(cost), 1.0) else None

    def _columns(self, variables: object) -> Indices:
        return self._positions[:, self._answer.compiled.columns(variables)]

    def _fixed(self, problem: Problem, columns: Indices) -> Problem:
        return problem.with_fixed(columns, self._values[columns])
