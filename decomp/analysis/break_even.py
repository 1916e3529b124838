"""The price at which a plant that does not pay would begin to.

At a low price some of it is built, and what that saves, over what it would cost at the full price, is a share of the
price at which it pays. Solving again at that share can only raise it, as in Dinkelbach's method for fractions.
"""

from dataclasses import replace

from decomp.analysis.economics import Plant, plants
from decomp.analysis.replay import Run
from decomp.results.result import Result
from decomp.site.case import Case

FIRST_SHARES = (0.5, 0.1, 0.01)
"""Tried in turn, until something is built."""
MOST_SOLVES = 8
STEP = 1.01
"""Each solve is at this multiple of the best share so far, so the last one shows that no much higher share pays."""


def add_break_even(result: Result, case: Case, run: Run) -> None:
    """Each entry is filled in as the solves go, so one that is cut short keeps what it has found."""
    for plant in plants(result, case):
        may_be_built = any(size.most != size.existing for size in case.sizes.values() if size.asset == plant.name)
        if may_be_built and not plant.is_built:
            _search(result, plant, case, run)


def _search(result: Result, plant: Plant, case: Case, run: Run) -> None:
    assert result.objective is not None
    pays, fails, untried = 0.0, 1.0, list(FIRST_SHARES)
    share = untried.pop(0)
    for _ in range(MOST_SOLVES):
        probe = run(replace(case, term_weights=dict.fromkeys(plant.cost_terms, share)))
        cost = sum(probe.costs.get(term, 0.0) for term in plant.cost_terms) / share
        if probe.status == "unbounded":  # it pays at any size
            pays, share = share, (share + fails) / 2
        elif probe.objective is not None and probe.objective < result.objective and cost > 1e-9 * abs(result.objective):
            pays = min(share + (result.objective - probe.objective) / cost, 1.0)
            share = STEP * pays
        elif not pays and untried:
            fails, share = share, untried.pop(0)
            continue
        else:
            fails, share = share, (pays + share) / 2
        is_settled = not pays or fails <= STEP * pays * (1 + 1e-9)
        result.break_even[plant.name] = {
            "share": pays or None,
            "settled": is_settled,
            "prices": _prices(plant, case, pays),
        }
        if is_settled:
            return


def _prices(plant: Plant, case: Case, share: float) -> dict[str, float]:
    """By config key."""
    if not share:
        return {}
    stated = case.assets[plant.name].model_dump(
        include={"power_cost", "energy_cost", "capacity_cost", "build_cost"}, exclude_none=True
    )
    if plant.capital:
        prices = plant.capital.model_dump(include={"power", "energy", "upkeep_per_power"})
        stated = {f"capital.{key}": price for key, price in prices.items() if price}
    return {key: share * price for key, price in stated.items()}
