"""Choose the method of a run, and run it."""

from functools import partial

import numpy as np

from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled
from decomp.engine.methods import external
from decomp.engine.methods.benders import loop as benders
from decomp.engine.methods.benders.delegated import DelegatedBenders
from decomp.engine.methods.benders.delegated_tree import solve_in_tree
from decomp.engine.methods.benders.lshaped import unsuited_links
from decomp.engine.methods.benders.own_rules import OwnRules, UserView
from decomp.engine.methods.benders.strategies import Extensions
from decomp.engine.methods.choice import METHODS, best_method
from decomp.engine.methods.lagrangian.boxes import OpenBox, unbounded_below
from decomp.engine.program import Program
from decomp.engine.registry import REGISTERED
from decomp.engine.relaxations.far_limits import solve_within_far_limits
from decomp.engine.relaxations.lazy_rows import solve_with_lazy_rows
from decomp.engine.relaxations.penalties import solve_with_rising_penalties
from decomp.engine.runtime import Search
from decomp.engine.seams import SubproblemSolver, Unsettled


class MethodRunner:
    """The user's rules see the first stage in the model's units, unless `shows_scaled` points."""

    def __init__(self, search: Search, extensions: Extensions, *, shows_scaled: bool) -> None:
        self._search, self._shows_scaled, named = search, shows_scaled, search.settings.benders.cut_rules
        self.name, self.rules = str(search.settings.method), OwnRules(extensions, named)
        self.is_registered = self.name in REGISTERED
        self.program: Program | None = None
        """As it was solved last, with any rows that were added."""
        if self.rules:
            if self.name not in ("auto", "benders"):
                raise InputError(f"a stabiliser or cut rule needs solver.method benders, not {self.name}")
            if self.name == "auto" and named:
                search.notes.add("Chose the benders method: solver.benders.cut_rules needs it.")
            self.name = "benders"

    @property
    def own_code(self) -> str:
        """Added to what a checkpoint is tied to, as no other run may go on from a bound that is not ours."""
        if named := self._search.settings.benders.cut_rules:
            return f" cut rules {' '.join(named)}"
        return f" {self.name}" if self.is_registered else ""

    def choose(self, compiled: Compiled) -> None:
        """Settle `auto`, and refuse a program that the method would not solve exactly."""
        search, program = self._search, compiled.program
        search.bounds.cost_scale = compiled.cost_scale
        if compiled.subproblem_solver:
            self.name = "benders"
            return
        search.statistics.monolith = program.extensive_size()
        if self.name == "auto":
            self.name, reason = best_method(program, search.settings)
            search.notes.add(f"Chose the {self.name} method: {reason}.")
        if self.name != "monolithic":
            search.clock.preload("scipy.sparse.csgraph")
        if self.name == "benders" and len(links := unsuited_links(program)):
            raise InputError(
                f"integer recourse depends on `{compiled.variables[links[0]].name}`, which is not binary, so Benders "
                "cuts are not exact; use the lagrangian method (solver.method, or decomp.lagrangian for a Pyomo model)"
            )
        if self.name == "lagrangian" and len(columns := unbounded_below(program)):
            raise InputError(
                f"`{compiled.variables[columns[0]].name}` has no lower bound, and the lagrangian method branches on "
                "the first stage; give it bounds, or solve the model whole (solver.method: monolithic, or any Pyomo "
                "solver)"
            )

    def solve(self, compiled: Compiled) -> None:
        if compiled.subproblem_solver:
            return self._delegate(compiled, compiled.subproblem_solver)
        units = compiled.column_scale[compiled.program.first_stage]
        view = UserView(scale=units) if self._shows_scaled else UserView(units=units)
        try:
            solve_with_lazy_rows(partial(self._solve, view), compiled, self._search)
        except OpenBox as box:
            raise InputError(
                f"one scenario alone would take any amount of `{compiled.variables[box.column].name}`, and the "
                "lagrangian method finds no limit to it; give it an upper bound, or use solver.method: monolithic"
            ) from None

    def _delegate(self, compiled: Compiled, subproblems: SubproblemSolver) -> None:
        search = self._search
        if subproblems.has_whole_sizes:
            solve_in_tree(compiled.program.template, subproblems, search)
        else:
            DelegatedBenders(compiled.program.template, subproblems, search).solve()
        with search.statistics.timed("subproblems"):
            if objection := subproblems.objection(np.asarray(search.bounds.best.values)[0]):
                raise Unsettled(objection)

    def begin_again(self) -> None:
        """Forget a subproblem solver's attempt, all but the time that it took."""
        search = self._search
        self.name = str(search.settings.method)
        search.statistics.forget_counts()
        search.solvers.backend.spare_licence(is_spared=False)
        search.restart()

    def _solve(self, view: UserView, program: Program, search: Search) -> None:
        self.program = program
        if self.rules:  # they are shown the user's own bounds
            benders.solve(program, search, self.rules.extensions(view))
        elif self.is_registered:
            external.solve(self.name, REGISTERED[self.name], program, search)
        else:
            solve_within_far_limits(partial(solve_with_rising_penalties, METHODS[self.name]), program, search)
