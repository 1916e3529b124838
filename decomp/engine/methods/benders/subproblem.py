"""One block's LP, kept in a solver and re-solved for any scenario and any first-stage point."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import SolverError
from decomp.engine.methods.benders.bases import MOST_BASES, Bases
from decomp.engine.methods.benders.bound_rows import CROSSING, ColumnBounds, Loaded, bound_rows, layers_of
from decomp.engine.methods.benders.idle_parts import NO_PART, Parts
from decomp.engine.methods.benders.stack import Stack, copies_for
from decomp.engine.program import Program
from decomp.engine.runtime import Solvers, Stopped
from decomp.engine.solvers import Limits, SolverResult, Status

BATCH = 64
"""The most scenarios whose bounds and duals are held in dense arrays at once."""


@dataclass(frozen=True)
class LpSolutions:
    """The answers for a batch of scenarios, one a row."""

    status: np.ndarray
    value: Floats
    """The LP's optimum; where bounds cross, by how much they do."""
    slope: Floats
    """A subgradient of `value` in the first-stage columns."""
    input_slope: Floats
    """The same in the inputs that shift rows."""
    reduced_costs: Floats
    """Of the columns with uncertain costs, after every row has had its share."""
    entry_duals: Floats
    """The dual of each random entry's row."""
    values: Floats


@dataclass(frozen=True)
class MipSolutions:
    """The same with the integers enforced."""

    bound: Floats
    """Proven. It is infinite where a scenario is infeasible, and then `values` mean nothing."""
    values: Floats


class Batch(NamedTuple):
    """A batch's answers, as the solver gave them."""

    status: np.ndarray
    value: Floats
    values: Floats
    duals: Floats
    """Of all rows, also those that are kept as bounds."""


class Subproblem:
    """A row with one second-stage column is kept as a bound on it, which makes the LP several times smaller."""

    def __init__(
        self, program: Program, solvers: Solvers, parts: Parts | None = None, *, integer: bool = False
    ) -> None:
        self._program, self._solvers = program, solvers
        template, first = program.template, program.first_stage
        self._own = own = np.flatnonzero(~first)
        self._coupling = template.matrix[:, np.flatnonzero(first)]
        recourse = template.matrix[:, own]
        is_bound = bound_rows(program)
        self._rows = np.flatnonzero(~is_bound)
        self._layers = layers_of(recourse, np.flatnonzero(is_bound))
        problem = template.restricted(self._rows, own)
        self.problem = problem = problem if integer else problem.relaxed()
        self._solver = solvers.linear(problem, "recourse" if integer else "block")
        self._uncertain = np.flatnonzero(np.diff(program.cost_inputs[own].indptr))
        self._uncertain_entries = recourse[:, self._uncertain]
        self._random_t = program.entries.where(first[program.entries.columns])
        self._random_w = program.entries.restricted(self._rows, own, template.matrix.shape)
        self._entries = self._random_w.values(problem.matrix, np.zeros((1, program.inputs.shape[1])))[0]
        self._columns = Loaded(problem.lower, problem.upper)
        self._row_bounds = Loaded(problem.row_lower, problem.row_upper)
        self._costs = Loaded(problem.cost, problem.cost)
        self._bases = Bases(MOST_BASES if parts else 1)
        copies = 0 if integer or len(self._random_w) else copies_for(problem, min(program.scenarios, BATCH))
        self._stack = Stack(problem, copies, solvers) if copies else None
        self._parts = parts
        self._pricing = parts and Subproblem(parts.alone(program), solvers)

    def solve(self, points: Floats, inputs: Floats, keys: Indices | None = None) -> LpSolutions:
        """Solve a scenario for each row of `inputs`. One with a key starts from its own last basis."""
        costs = self._program.costs(inputs)[:, self._own]
        solved = self._without_idle_parts(points, inputs, costs, keys) or self._solve(points, inputs, costs, keys)
        duals = solved.duals
        slope = -(duals @ self._coupling) - self._random_t.priced(inputs, duals, points.shape[1])
        left_over = costs[:, self._uncertain] - duals @ self._uncertain_entries
        input_slope, entry_duals = -(duals @ self._program.row_inputs), duals[:, self._random_t.rows]
        return LpSolutions(solved.status, solved.value, slope, input_slope, left_over, entry_duals, solved.values)

    def _solve(
        self, points: Floats, inputs: Floats, costs: Floats, keys: Indices | None, held: Flags | None = None
    ) -> Batch:
        """The columns that are `held` stay at zero, and the duals of the bounds on them are zero."""
        count, bounds = len(inputs), self._bounds(points, inputs, held)
        status, value = np.full(count, Status.INFEASIBLE), np.where(bounds.crossed, bounds.crossing, 0.0)
        values, row_duals = np.zeros((count, self.problem.width)), np.zeros((count, len(self._rows)))
        figures = costs, np.minimum(bounds.lower, bounds.upper), bounds.upper, bounds.row_lower, bounds.row_upper
        if self._stack and not bounds.crossed.any() and (found := self._stack.solve(*figures)):
            status[:], (values, row_duals) = Status.OPTIMAL, found
            value = (costs * values).sum(axis=1)
        else:
            for s, result in self._one_by_one(points, bounds, costs, inputs, keys).items():
                status[s] = result.status
                if result.status is Status.OPTIMAL:
                    value[s], values[s], row_duals[s] = result.objective, result.values, result.row_duals
        reduced = self._reduced_costs(costs, inputs, row_duals)
        return Batch(
            status, value, values, self._all_duals(row_duals, reduced if held is None else reduced * ~held, bounds)
        )

    def _reduced_costs(self, costs: Floats, inputs: Floats, row_duals: Floats) -> Floats:
        return costs - row_duals @ self.problem.matrix - self._random_w.priced(inputs, row_duals, self.problem.width)

    def _without_idle_parts(self, points: Floats, inputs: Floats, costs: Floats, keys: Indices | None) -> Batch | None:
        """None where no part is idle, or where one could not run at the size at which it is priced."""
        if not (self._parts and self._pricing and (idle := self._parts.idle_at(points)).any()):
            return None
        parts, is_priced = self._parts, idle[:, self._parts.of_row]
        solved = self._solve(points, inputs, costs, keys, idle[:, parts.of_column])
        solved.duals[is_priced] = 0.0
        columns, rows = parts.of_column != NO_PART, parts.of_row != NO_PART
        prices = self._reduced_costs(costs, inputs, solved.duals[:, self._rows]) * idle[:, parts.of_column]
        sizes = parts.typical(points[0], idle[0]) * idle[:, parts.of_link]
        priced = self._pricing._solve(sizes, inputs, prices[:, columns], keys, ~idle[:, parts.of_column[columns]])
        solved.duals[:, rows] = np.where(is_priced[:, rows], priced.duals, solved.duals[:, rows])
        return solved if (priced.status == Status.OPTIMAL).all() else None

    def _one_by_one(
        self, points: Floats, bounds: ColumnBounds, costs: Floats, inputs: Floats, keys: Indices | None
    ) -> dict[int, SolverResult]:
        solver, results = self._solver, {}
        # NumPy gives up the interpreter's lock in every larger operation, and each hand-over stalls the
        # other workers. So all array work is done for the whole batch, outside the loop.
        for s in self._loading(bounds, costs, inputs):
            if keys is not None and (basis := self._bases.nearest(keys[s], points[s])) is not None:
                solver.set_basis(basis)
            results[s] = self._solvers.solve(solver)
            if keys is not None and results[s].status is Status.OPTIMAL:
                self._bases.add(keys[s], points[s], solver.basis())
        return results

    def solve_mips(self, points: Floats, inputs: Floats, allowed: float) -> MipSolutions:
        """Solve each scenario's MIP to the absolute gap `allowed`."""
        solvers, bounds = self._solvers, self._bounds(points, inputs)
        solved = MipSolutions(np.full(len(inputs), np.inf), np.zeros((len(inputs), self.problem.width)))
        for s in self._loading(bounds, self._program.costs(inputs)[:, self._own], inputs):
            limits = Limits(solvers.clock.remaining, absolute_gap=allowed, watch=lambda *_: solvers.clock.must_stop)
            if solvers.clock.must_stop or (result := self._solver.solve(limits)).status is Status.STOPPED:
                raise Stopped
            if result.status is Status.UNBOUNDED:
                raise SolverError("the solver called a subproblem unbounded, though its relaxation has an optimum")
            if result.status is Status.OPTIMAL:
                solved.bound[s], solved.values[s] = result.bound, result.values
        return solved

    def _loading(self, bounds: ColumnBounds, costs: Floats, inputs: Floats) -> Iterator[int]:
        """Put one scenario after another into the solver, and yield its number. Crossed bounds need no solve."""
        solver, solvable, random_w = self._solver, np.flatnonzero(~bounds.crossed), self._random_w
        columns = self._columns.changes(np.minimum(bounds.lower, bounds.upper)[solvable], bounds.upper[solvable])
        rows = self._row_bounds.changes(bounds.row_lower[solvable], bounds.row_upper[solvable])
        prices, entries = (
            self._costs.changes(costs[solvable], costs[solvable]),
            random_w.values(self.problem.matrix, inputs),
        )
        for s, new_columns, new_rows, (changed, cost, _) in zip(solvable.tolist(), columns, rows, prices, strict=True):
            solver.set_bounds(*new_columns)
            solver.set_row_bounds(*new_rows)
            if len(changed):
                solver.set_costs(changed, cost)
            if len(random_w):
                new, self._entries = entries[s] != self._entries, entries[s]
                solver.set_entries(random_w.rows[new], random_w.columns[new], entries[s, new])
            yield s

    def _bounds(self, points: Floats, inputs: Floats, held: Flags | None = None) -> ColumnBounds:
        shift = (self._coupling @ points.T).T + self._random_t.activity(inputs, points, self._coupling.shape[0])
        row_lower, row_upper = (bound - shift for bound in self._program.row_bounds(inputs))
        lower, upper = (np.tile(bound, (len(row_lower), 1)) for bound in (self.problem.lower, self.problem.upper))
        lower_layer, upper_layer = np.full((2, *lower.shape), -1, dtype=np.int16)
        for number, (rows, columns, coefficients) in enumerate(self._layers):
            one, other = row_lower[:, rows] / coefficients, row_upper[:, rows] / coefficients
            low, high = np.where(coefficients > 0, one, other), np.where(coefficients > 0, other, one)
            # On a tie the row wins: its cut also tells the master what moving the bound is worth.
            sets_lower = (low >= lower[:, columns]) & (low > -np.inf)
            sets_upper = (high <= upper[:, columns]) & (high < np.inf)
            lower_layer[:, columns] = np.where(sets_lower, number, lower_layer[:, columns])
            upper_layer[:, columns] = np.where(sets_upper, number, upper_layer[:, columns])
            lower[:, columns] = np.maximum(lower[:, columns], low)
            upper[:, columns] = np.minimum(upper[:, columns], high)
        if held is not None:
            upper[held] = np.minimum(upper[held], 0.0)
        integer = self.problem.integer
        lower[:, integer] = np.ceil(lower[:, integer] - CROSSING)
        upper[:, integer] = np.floor(upper[:, integer] + CROSSING)
        sides = row_lower[:, self._rows], row_upper[:, self._rows]
        return ColumnBounds(lower, upper, lower_layer, upper_layer, *sides, (lower - upper).max(axis=1))

    def _all_duals(self, row_duals: Floats, reduced: Floats, bounds: ColumnBounds) -> Floats:
        """A reduced cost is the dual of the row that set the bound. Crossed bounds give the ray that proves it."""
        on_lower, on_upper = np.maximum(reduced, 0), np.minimum(reduced, 0)
        for s in np.flatnonzero(bounds.crossed):
            on_lower[s] = np.arange(self.problem.width) == (bounds.lower[s] - bounds.upper[s]).argmax()
            on_upper[s] = -on_lower[s]
        duals = np.zeros((len(reduced), self._coupling.shape[0]))
        duals[:, self._rows] = row_duals
        for number, (rows, columns, coefficients) in enumerate(self._layers):
            price = on_lower[:, columns] * (bounds.lower_layer[:, columns] == number)
            price += on_upper[:, columns] * (bounds.upper_layer[:, columns] == number)
            duals[:, rows] = price / coefficients
        return duals


def elastic(program: Program) -> Program:
    """The same block with the violation of its rows as its only cost. Bound rows stay hard."""
    template = program.template
    rows = np.flatnonzero(~bound_rows(program))
    short, over = rows[np.isfinite(template.row_lower[rows])], rows[np.isfinite(template.row_upper[rows])]
    count = len(short) + len(over)
    signs = np.r_[np.ones(len(short)), -np.ones(len(over))]
    slacks = sparse.csr_array((signs, (np.r_[short, over], np.arange(count))), shape=(len(template.row_lower), count))
    free = replace(template.linear_part(), cost=np.zeros(template.width)).with_columns(np.ones(count), 0.0, np.inf)
    grown = program.extended(replace(free, matrix=sparse.hstack([template.matrix, slacks], format="csr")))
    return replace(grown, cost_inputs=sparse.csr_array(grown.cost_inputs.shape))
