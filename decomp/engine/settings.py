"""The `solver` section of a config: how to solve, whatever the model."""

import os
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from decomp.core.schema import Count, Number, Positive, Section, Whole
from decomp.engine.registry import BUILT_IN, Entry, entries, require_known, require_known_rule

MethodName = Annotated[
    str, AfterValidator(require_known), WithJsonSchema({"anyOf": [{"enum": list(BUILT_IN)}, {"type": "string"}]})
]


class BendersSettings(Section):
    cuts: Literal["single", "grouped", "multi"] = "grouped"
    """How many cuts each round (iteration) adds to the master problem: one in all (`single`), one for each group of
    similar subproblems (`grouped`), or one for each subproblem (`multi`)."""
    groups: Count | None = None
    """The number of groups for `cuts: grouped`. Default: 1 in the search tree (see `lp_phase`), 10 for any other master
    problem with integers, and otherwise the square root of the number of subproblems, but at least 10. By default,
    subproblems of different structure also get separate groups."""
    stabilisation: Literal["auto", "none", "in_out", "trust_region", "level"] = "auto"
    """How to keep the trial solution from jumping between rounds. `auto` uses the level method if the first stage has
    eight or more variables and no integers, limits each step if the case is one long linear program, and otherwise uses
    the in-out method."""
    pareto: bool = False
    """Add Magnanti and Wong's Pareto-optimal cuts. Of the cuts that are equally tight at the trial solution, these are
    the highest at the mean of the master's solutions so far."""
    lp_phase: bool = True
    """Solve the master problem's linear relaxation before requiring integer values. The search tree, which is
    bess-decomp's own branch and bound on the master problem, is not used without this."""
    polish: bool = True
    """Fix the integer variables of each promising solution, and optimise the rest with linear programs. The search tree
    is not used without this."""
    reuse_duals: bool = True
    """Build cuts from the dual solutions of earlier rounds and of similar scenarios, so that fewer subproblems need
    solving. The search tree is not used without this."""
    price_idle_parts: bool = True
    """Leave out of a subproblem whatever the first stage has not built, such as the plants at other sites, and work
    out afterwards what each of those would earn. The subproblem is smaller, and its cut is stronger."""
    implied_rows: bool = True
    """Where one constraint limits a sum of variables by a binary first-stage variable, add one for each of them that
    can never need the whole limit. That tightens the relaxation of models such as network design."""
    mean_copy: bool | None = None
    """Keep a linearised copy of the mean scenario's subproblem in the master problem, to tighten its bound. Default:
    from the start if the copy stands for several scenarios and there is no search tree, and otherwise only once cuts
    alone stop closing the gap. With `false`, the search tree also goes without its first cuts, which come from the mean
    scenario."""
    single_tree: bool = False
    """On Gurobi, solve the master problem in one branch-and-bound run of Gurobi's, and add the cuts as lazy
    constraints. This is not bess-decomp's own search tree, which needs no key."""
    kernel: bool = True
    """Solve a site's subproblems with the [dispatch kernel](../explanations/kernel.md), where it covers the site. The
    other keys of this section steer Benders on an LP solver, so changing any of them also turns the kernel off."""
    cut_rules: tuple[Annotated[str, AfterValidator(require_known_rule)], ...] = ()
    """The names of [cut rules of your own](../guides/extending.md#a-cut-rule-of-your-own), whose cuts are added to
    the usual ones. With any, `solver.method` must be `benders` or `auto`, which then chooses Benders."""

    @property
    def allows_tree(self) -> bool:
        """Our own search tree builds on the LP phase and on polishing."""
        return self.lp_phase and self.polish and not self.single_tree


class SolverSettings(Section):
    method: MethodName = "auto"
    """The solution method. `monolithic` gives the solver the whole problem, and `benders` and `lagrangian` decompose
    it. `auto` chooses by the problem's structure and reports its choice. For a [method of your
    own](../guides/extending.md#a-method-of-your-own), give the name that you registered."""
    name: Literal["auto", "gurobi", "highs", "scip"] = "auto"
    """The solver. `auto` uses Gurobi where it can run, and otherwise HiGHS. A solver that you name is never replaced by
    another."""
    gap: Annotated[Number, Field(ge=0, lt=1)] = 1e-4
    """The optimality gap at which to stop: the relative difference between the best solution's cost and the proven
    bound. If you leave it out, a run may go on to a smaller gap, where that is quick and needed to settle the
    saving."""
    time_limit: Positive | None = None
    """The seconds allowed for building and solving, after which the best solution so far is returned."""
    window_hours: Positive | None = None
    """The length in hours of the pieces (windows) into which `lagrangian` first splits a long scenario. Default: 24, if
    the scenario has integer variables and lasts four days or more."""
    workers: Annotated[Count, Field(le=1024)] | None = None
    """The number of processor cores that the run may use. Default: all that are available, up to 8."""
    gurobi_environments: Count = 1
    """How many Gurobi environments a run may open. Each takes a licence seat, and lets one more worker solve at the
    same time."""
    cluster: str | None = None
    """The address of a Dask scheduler, or `local` to start one on this machine. The cluster solves the subproblems of a
    run, or the runs of a study."""
    seed: Annotated[Whole, Field(lt=2_000_000_000)] = 0
    """The solvers' random seed."""
    benders: BendersSettings = BendersSettings()
    """Options of Benders decomposition, which [Algorithms](../explanations/algorithms.md) explains."""

    @model_validator(mode="after")
    def _rules_need_benders(self) -> Self:
        if self.benders.cut_rules and self.method not in ("auto", "benders"):
            raise ValueError(
                f"solver.benders.cut_rules needs solver.method benders, not {self.method}; "
                "change one of the two, or in a study leave this combination out with `skip`"
            )
        return self

    @property
    def own_code(self) -> list[Entry]:
        """The registered method and cut rules that these settings name."""
        return entries(self.method, self.benders.cut_rules)

    def without_cut_rules(self) -> Self:
        return self.model_copy(update={"benders": self.benders.model_copy(update={"cut_rules": ()})})

    @property
    def states_gap(self) -> bool:
        """Whether the user chose the gap. If not, a run may go beyond it to settle the sizes."""
        return "gap" in self.model_fields_set

    @property
    def cores(self) -> int:
        if self.workers:
            return self.workers
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(available or 1, 8)
