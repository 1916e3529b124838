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
        "Solver": SOLVER_NAMES[result.solver] + (", linearised" if result.linearised else ""),
        "Seconds": f"{result.seconds:.2f}",
    }
