"""The kernel as Benders' subproblem solver, for all years of a site."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.program import LONG_STEPS, TYPICAL_VALUE, power_of_two
from decomp.engine.risk import ConditionalValueAtRisk
from decomp.engine.runtime import NoOptimum
from decomp.engine.seams import Branch, Recourse
from decomp.engine.solvers import Status
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.totals import Totals
from decomp.site.kernel.year import KernelYear
from decomp.site.plan import Plan

TYPICAL_TOTAL = 2.0**17
"""The master's costs are scaled to add up to about this."""
MOST_GROUPS, BLOCK_GROUPS = 400, 240
"""A master with more cuts a round is split into blocks of whole years, each with about so many."""


class KernelSubproblems:
    """It takes and gives the master's scaled figures."""

    name = "kernel"

    def __init__(self, chains: Sequence[Chain]) -> None:
        case, master, grid = chains[0].case, chains[0].master, chains[0].offers.get("import")
        bought = case.steps * case.step_hours * np.mean(np.abs(grid.price)) if grid else 0.0
        total = bought * case.typical_power + sum(own.cost * own.start for own in master.columns) or case.typical_power
        self.unit, self.cost_unit = (
            power_of_two(case.typical_power / TYPICAL_VALUE),
            power_of_two(total / TYPICAL_TOTAL),
        )
        money, typical_price = self.cost_unit / self.unit, total / case.typical_power / case.steps
        threads = ThreadPoolExecutor(case.config.solver.cores, "dispatch-kernel")
        self._each: Callable[..., Iterator[Any]] = threads.map if len(chains) > 1 else map
        self.years = list[KernelYear]()
        for number, chain in enumerate(chains):  # several years are solved side by side, and one year's periods
            master.year = number
            self.years.append(KernelYear(chain, money, typical_price, threads if len(chains) == 1 else None))
        columns, counts = map(np.concatenate, zip(*(year.pattern for year in self.years), strict=True))
        self.groups, self._pattern = len(counts), (columns, np.r_[0, np.cumsum(counts)])
        self.sizes, year_of = np.array(list(master.sizes.values())), np.array([own.year for own in master.columns])
        own = np.setdiff1d(np.arange(len(year_of)), self.sizes)
        self.by_year = own[np.argsort(year_of[own], kind="stable")].reshape(len(chains), -1)
        """Each year's own columns, which are alike in all years."""
        block_of = year_of // -(-BLOCK_GROUPS * len(chains) // self.groups)
        risk = ConditionalValueAtRisk(asked.level, asked.weight) if (asked := case.config.risk) else None
        # Marginal prices need the duals of a whole master.
        has_prices = case.config.analysis.marginal_prices or not (len(chains) > 1 or case.has_outcomes)
        self._branchings, self.has_whole_sizes = master.branchings, bool(master.branchings)
        is_split = self.groups > MOST_GROUPS and not (has_prices or self.has_whole_sizes)
        self._totals = Totals(master, risk, case.weights, money) if risk or is_split else None
        self.blocks = self._totals.blocks(block_of) if self._totals and is_split else None

        self.master = master.problem(float(case.weights @ master.constants), self.unit, self.cost_unit)
        self.start, self.reach = np.array([(own.start, own.reach) for own in master.columns]).T / self.unit
        self.origin, self.penalty = 0 * self.start, 1.0
        self.is_quick = len(chains) * case.load.size < LONG_STEPS
        self._is_infeasible = any(chain.cannot_balance(TOLERANCE * chain.case.typical_power) for chain in chains)
        self._highest_penalty = 1.0
        self._plans: tuple[bytes, list[Plan]] | None = None

    def solve(self, point: Floats, penalty: float) -> Recourse:
        if self._is_infeasible:
            raise NoOptimum(Status.INFEASIBLE)
        self._highest_penalty, point = max(self._highest_penalty, penalty), point * self.unit
        rows, is_allowed = self._ride_through(point)
        constants, entries, are_feasible = zip(
            *self._each(lambda year: year.cuts(point, penalty), self.years), strict=True
        )
        if self._totals:
            self._totals.complete(point)
        slopes = sparse.csr_array((np.concatenate(entries), *self._pattern), shape=(self.groups, len(point)))
        if rows:
            slopes = sparse.vstack([slopes, sparse.csr_array(np.array(rows)[:, 1:])], format="csr")
        scaled = np.r_[np.concatenate(constants), [row[0] for row in rows]] / self.unit
        return Recourse(point / self.unit, is_allowed, is_allowed and all(are_feasible), scaled, slopes)

    def _ride_through(self, point: Floats) -> tuple[list[Floats], bool]:
        """Move a point to meet any outage rule. Returns the rows that it broke, and whether it now meets the rule."""
        outages = [year.outage for year in self.years if year.outage]
        rows = [row for outage in reversed(outages) for row in outage.raise_sizes(point)]  # the last is often hardest
        borders = [outage.raise_borders(point) for outage in outages]
        return rows + [row for own, _ in borders for row in own], all(is_met for _, is_met in borders)

    def branches(self, point: Floats) -> list[Branch]:
        unit, found = self.unit, (own for branching in self._branchings if (own := branching(point * self.unit)))
        return [{at: (low / unit, high / unit) for at, (low, high) in branch.items()} for branch in next(found, [])]

    def objection(self, point: Floats) -> str | None:
        pairs = zip(self.years, self.plans(point), strict=True)
        return next(filter(None, (check(plan) for year, plan in pairs for check in year.chain.objections)), None)

    def plans(self, point: Floats) -> list[Plan]:
        """One for each year, at a point that `solve` has returned."""
        if not (known := self._plans) or known[0] != point.tobytes():
            plans = list(self._each(lambda year: year.plan(point * self.unit, self._highest_penalty), self.years))
            self._plans = known = point.tobytes(), plans
        return known[1]

    def prices(self, proof: Iterable[tuple[Floats, float, Floats]]) -> Floats:
        """For a site of one year, as `KernelYear.prices`."""
        (year,) = self.years
        return year.prices((point * self.unit, penalty, shares) for point, penalty, shares in proof)
