"""A result's figures in words, for the terminal and for documents."""

import math

from decomp.results.result import Result

SOLVER_NAMES = {"highs": "HiGHS", "gurobi": "Gurobi", "scip": "SCIP"}


def figure(value: float | None) -> str:
    """Two decimals, or three digits for a small figure."""
    if value is None:
        return "-"
    decimals = 2 if abs(value) < 1e-6 else max(2, 2 - math.floor(math.log10(abs(value))))
    return f"{value:z,.{decimals}f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:z.4%}"


def summary_rows(result: Result) -> dict[str, str]:
    power, currency = result.units["power"], result.units["currency"]
    money = f" ({currency})" if currency else ""
    return {
        "Status": result.status,
        f"Power C_b ({power})": figure(result.power_capacity),
        f"Energy E_b ({power}h)": figure(result.energy_capacity),
        f"Cost{money}": figure(result.objective),
        **{f"  {term.replace('_', ' ')}": figure(cost) for term, cost in result.costs.items()},
        f"Proven bound{money}": figure(result.lower_bound),
        "Gap": percent(result.gap),
        **({f"Unserved energy ({power}h)": figure(result.unserved_energy)} if "unserved" in result.costs else {}),
        **({} if result.saving is None else {f"Saving against no battery{money}": figure(result.saving)}),
        "Solver": SOLVER_NAMES[result.solver] + (", linearised" if result.linearised else ""),
        "Seconds": f"{result.seconds:.2f}",
    }


def findings(result: Result) -> list[str]:
    """What the analyses found, with what is proven kept apart from what is sampled."""
    return _saving(result) + _near_optimal(result)


def _saving(result: Result) -> list[str]:
    figures = result.economics
    if result.saving is None:
        return (
            [f"There is no saving to state: without a battery the case is {figures['status_without_battery']}."]
            if figures
            else []
        )
    proven = [
        f"{word} {figure(figures[key])}"
        for word, key in (("at least", "least_saving"), ("at most", "most_saving"))
        if figures[key] is not None
    ]
    return [f"The saving is proven to be {' and '.join(proven)}."] if proven else []


def _near_optimal(result: Result) -> list[str]:
    if not result.near_optimal:
        return []
    found, power = result.near_optimal, result.units["power"]
    lines = []
    for key, symbol, unit in (("power_capacity", "C_b", power), ("energy_capacity", "E_b", f"{power}h")):
        (low, high), (least, most) = found[key]["sampled"], found[key]["proven"]
        limits = f"below {figure(least)}" + (
            "; no upper limit was proven" if most is None else f" or above {figure(most)} {unit}"
        )
        lines.append(
            f"Within {100 * found['share']:.3g}% of the best cost, audited plans were sampled with {symbol} from {figure(low)} "
            f"to {figure(high)} {unit}. It is proven that there is none {limits}."
        )
    return lines
