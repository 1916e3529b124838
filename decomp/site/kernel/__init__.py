"""A site with one battery and no on/off decisions, dispatched by compiled code in place of an LP solver.

The Pyomo model defines the problem. This is a faster way to the same optimum, and the same audit checks its plans.
"""

from collections.abc import Iterator
from functools import cache
from types import ModuleType

import numpy as np

from decomp.core.discovery import modules_in
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.runtime import Search
from decomp.site.case import Case
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.first_guess import Years, guess
from decomp.site.kernel.master import SiteMaster
from decomp.site.kernel.native import library
from decomp.site.kernel.subproblems import KernelSubproblems

NEUTRAL_KEYS = (
    *("version", "name", "units", "step_minutes", "start", "timezone", "align"),
    *("scenarios", "typical_days", "analysis", "solver", "outcomes", "project", "risk"),
)
"""They say how a case is read, weighed and solved, and add nothing to the model of a year."""


@cache
def _components() -> dict[str, ModuleType]:
    order = ("battery", "grid", "renewables", "units", "balance")
    return modules_in("decomp.site.kernel.components", ["KEYS", "uncovered", "add"], order)


def uncovered(case: Case) -> Iterator[str]:
    """Words for whatever in a case the kernel cannot solve."""
    known = {*NEUTRAL_KEYS, *(key for component in _components().values() for key in component.KEYS)}
    yield from (key for key, section in case.config if key not in known and section not in (None, {}, ()))
    if not case.weights.all():
        yield "a scenario of weight zero"
    if case.term_weights.keys() - {size.cost_term for size in case.sizes.values()}:
        yield "other weights on the running costs"
    for component in _components().values():
        yield from component.uncovered(case)


def build_master(years: Years, search: Search | None = None) -> tuple[KernelSubproblems, Compiled]:
    """For the weighted years of a case that the kernel covers. With a `search`, it also finds a good start."""
    subproblems = _subproblems(years)
    if search:
        guess(subproblems, years, _subproblems, search)
    master, unit = subproblems.master, subproblems.unit
    scales = np.full(master.width, unit), np.full(len(master.row_lower), unit)
    return subproblems, Compiled(
        Program.of(master), [], [], *scales, subproblems.cost_unit, subproblem_solver=subproblems
    )


def _subproblems(years: Years) -> KernelSubproblems:
    shared = SiteMaster(years[0][0].scenarios)
    chains = [Chain(case, master=shared, weight=weight) for case, weight in years]
    for number, chain in enumerate(chains):
        shared.year = number
        for name, component in _components().items():
            chain.begin(name)
            component.add(chain)
    return KernelSubproblems(chains)
