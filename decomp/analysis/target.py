"""What each further per cent of renewables would cost."""

from decomp.analysis.replay import Run, difference
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR


def add_further_per_cents(result: Result, case: Case, count: int, run: Run) -> None:
    """Each is filled in as it is solved. Its cost is that beyond the per cent before, with the range that is proven."""
    assert case.renewable_target is not None
    result.target, before, share = (
        {"renewable_share": case.renewable_target, "further": []},
        result,
        case.renewable_target,
    )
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
