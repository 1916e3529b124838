"""The kernel as Benders' subproblem solver, for all years of a site."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.program import LONG_STEPS, TYPICAL_VALUE, power_of_two
from decomp.engine.risk import ConditionalValueAtRisk
from decomp.engine.runtime import NoOptimum
from decomp.engine.seams import Recourse
from decomp.engine.solvers import Status
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.kernel.caution import Caution
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.year import KernelYear
from decomp.site.plan import Plan

TYPICAL_TOTAL = 2.0**17
"""The master's costs are scaled to add up to about this."""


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
        threads = ThreadPoolExecutor(max(case.config.solver.cores - 1, 1), "dispatch-kernel")
        self.years = [KernelYear(chain, money, typical_price, threads) for chain in chains]
        risk = case.config.risk
        self._caution = risk and Caution(master, ConditionalValueAtRisk(risk.level, risk.weight), case.weights, money)

        self.master = master.problem(float(case.weights @ master.constants), self.unit, self.cost_unit)
        self.sizes = np.array(list(master.sizes.values()))
        self.start, self.reach = np.array([(own.start, own.reach) for own in master.columns]).T / self.unit
        columns, counts = map(np.concatenate, zip(*(year.pattern for year in self.years), strict=True))
        self.groups, self._pattern = len(counts), (columns, np.r_[0, np.cumsum(counts)])
        self.is_quick = len(chains) * case.load.size < LONG_STEPS
        self._is_infeasible = any(chain.cannot_balance(TOLERANCE * chain.case.typical_power) for chain in chains)
        self._highest_penalty = 1.0
        self._plans: tuple[bytes, list[Plan]] | None = None

    def solve(self, point: Floats, penalty: float) -> Recourse:
        if self._is_infeasible:
            raise NoOptimum(Status.INFEASIBLE)
        self._highest_penalty, point = max(self._highest_penalty, penalty), point * self.unit
        rows, is_allowed = self._ride_through(point)
        constants, entries, are_feasible = zip(*(year.cuts(point, penalty) for year in self.years), strict=True)
        if self._caution:
            self._caution.complete(point)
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

    def objection(self, point: Floats) -> str | None:
        pairs = zip(self.years, self.plans(point), strict=True)
        return next(filter(None, (check(plan) for year, plan in pairs for check in year.chain.objections)), None)

    def plans(self, point: Floats) -> list[Plan]:
        """One for each year, at a point that `solve` has returned."""
        if not (known := self._plans) or known[0] != point.tobytes():
            plans = [year.plan(point * self.unit, self._highest_penalty) for year in self.years]
            self._plans = known = point.tobytes(), plans
        return known[1]

    def prices(self, proof: Iterable[tuple[Floats, float, Floats]]) -> Floats:
        """For a site of one year, as `KernelYear.prices`."""
        (year,) = self.years
        return year.prices((point * self.unit, penalty, shares) for point, penalty, shares in proof)
