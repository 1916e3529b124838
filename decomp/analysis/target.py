"""What each further per cent of renewables would cost."""

from decomp.analysis.replay import Run, difference
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR

NARROW_GAP = 1e-6


def add_further_per_cents(result: Result, case: Case, count: int, run: Run) -> None:
    """Each is filled in as it is solved. Its cost is that beyond the per cent before, with the range that is proven."""
    assert case.renewable_target is not None
    before, share = result, case.renewable_target
    result.target = {"renewable_share": share, "further": []}
    if not case.has_commitment:  # a per cent may cost less than the gap, and without integers a narrow one is cheap
        case = case.with_config("solver", gap=min(case.config.solver.gap, NARROW_GAP))
        before = run(case) if result.gap is not None and result.gap > NARROW_GAP else result
    for _ in range(count):
        if share >= 1 or before.objective is None:
            return
        share = min(round(share + 0.01, 9), 1.0)
        solved = run(case.with_config("targets", renewable_share=share))
        costs = {
            "yearly_cost": difference(solved.objective, before.objective),
            "least_yearly_cost": difference(solved.lower_bound, before.objective),
            "most_yearly_cost": difference(solved.objective, before.lower_bound),
        }
        yearly = {name: None if cost is None else cost * DAYS_A_YEAR / case.days for name, cost in costs.items()}
        sizes = {name: getattr(solved, name) for name in ("status", "power_capacity", "energy_capacity", "capacities")}
        result.target["further"].append({"renewable_share": share} | yearly | sizes)
        before = solved
