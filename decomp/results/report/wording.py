"""A result's figures in words, for the terminal and for documents."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from decomp.core.formatting import figure, percent
from decomp.results.record import Record, penalties_of

SOLVER_NAMES = {"highs": "HiGHS", "gurobi": "Gurobi", "scip": "SCIP"}
MOST_SHOWN = 20
"""First-stage values in the terminal."""


def figure_for(result: Record) -> Callable[[float | None], str]:
    """An objective that is not money is held against published optima, which have more digits."""
    return figure if result.is_battery else partial(figure, digits=7)


def summary_rows(result: Record) -> dict[str, str]:
    power, currency = result.units.get("power"), result.units.get("currency")
    money, amount = f" ({currency})" if currency else "", figure_for(result)
    sizes = {f"Power C_b ({power})": result.power_capacity, f"Energy E_b ({power}h)": result.energy_capacity}
    sizes |= {f"{label} ({unit})": size for label, size, unit in other_sizes(result)}
    penalties, saved = penalties_of(result), {}
    if result.saving is not None:
        saved[f"Saving against {baseline(result)}{money}"] = figure(result.saving)
    if has_penalties_in_saving(result):
        avoided = result.economics["penalties_without_battery"] - result.economics["penalties"]
        saved |= {"  in cash": figure((result.saving or 0.0) - avoided), "  in penalties": figure(avoided)}
    return {
        "Status": result.status,
        **{label: figure(size) for label, size in sizes.items() if result.is_battery},
        f"{objective_label(result)}{money}": amount(result.objective),
        **{f"  {term.replace('_', ' ')}": amount(cost) for term, cost in result.costs.items() if term not in penalties},
        **({"  penalties, not cash": amount(sum(penalties.values()))} if penalties else {}),
        **{f"    {term.replace('_', ' ')}": amount(cost) for term, cost in penalties.items()},
        f"Proven bound{money}": amount(result.bound),
        "Gap": percent(result.gap),
        **({f"Unserved energy ({power}h)": figure(result.unserved_energy)} if "unserved" in result.costs else {}),
        **saved,
        "Solver": SOLVER_NAMES[result.solver]
        + (", linearised" if result.linearised else "")
        + (" and the kernel" if result.subproblem_solver == "kernel" else ""),
        "Seconds": f"{result.seconds:.2f}",
    }


def has_penalties_in_saving(result: Record) -> bool:
    """Whether enough of the saving is no cash to show in its figures."""
    figures = result.economics
    return abs(figures.get("yearly_penalties_avoided", 0.0)) > 1e-6 * max(abs(figures.get("yearly_saving", 0.0)), 1.0)


def baseline(result: Record) -> str:
    return result.economics.get("baseline", "no battery")


def other_sizes(result: Record) -> list[tuple[str, float, str]]:
    """The label, value and unit of each size that is not the battery's."""
    return [(name_of(name), size, result.units[f"capacities.{name}"] or "") for name, size in result.capacities.items()]


def near_optimal_sizes(result: Record) -> list[tuple[str, str, str, dict[str, Any]]]:
    """The key, symbol and unit of each size whose range was searched, and what was found."""
    found, power = result.near_optimal, result.units["power"] or ""
    battery = ("power_capacity", "C_b", power), ("energy_capacity", "E_b", f"{power}h")
    others = [
        (name, name_of(name), result.units.get(f"capacities.{name}") or power, own)
        for name, own in found.get("capacities", {}).items()
    ]
    return [(key, symbol, unit, found[key]) for key, symbol, unit in battery if key in found] + others


def name_of(key: str) -> str:
    """A size's or a cost term's, for a table."""
    key = re.sub(r"^(power|energy)_capacity\.", r"\1 of ", key.removeprefix("unit."))
    return re.sub(r"^Pv\b", "PV", key[:1].upper() + key[1:].replace("_", " "))


def flow_name(column: str, lead: str) -> str:
    """For a column of the dispatch table, such as "From PV". `lead` is "From" or "To"."""
    kind, _, name = column.partition(".")
    known = {"import": "the grid", "export": "the grid", "charge": "the battery", "discharge": "the battery"}
    if kind in ("unserved", "switched_off"):
        return "Load not served" if kind == "unserved" else "Load switched off"
    if kind == "unit":
        return f"{lead} generator {name}"
    return f"{lead} {(known | {'load': 'the load'}).get(column) or name_of(name or kind)}"


def objective_label(result: Record) -> str:
    return "Cost" if result.is_battery else "Objective, maximised" if result.sense == "maximise" else "Objective"


def first_stage_rows(result: Record, most: int) -> tuple[list[tuple[str, str]], str]:
    """At most `most` names and values, and a sentence on those left out. Zeros are the first to go."""
    values = result.first_stage or {}
    used = {name: value for name, value in values.items() if value or len(values) <= most}
    rows = [(name, f"{value:z,.8g}") for name, value in list(used.items())[:most]]
    counts = {"at zero": len(values) - len(used), "more": len(used) - len(rows)}
    if left_out := " and ".join(f"{count:,} {kind}" for kind, count in counts.items() if count):
        return rows, f"First-stage variables not shown: {left_out}. With --out, first_stage.csv has all."
    return rows, ""


def problem_remarks(problem: Mapping[str, Any]) -> list[str]:
    """A problem that was given as a model has no files, and need not say what is random."""
    remarks = [f"Files: {', '.join(problem['files'].values())}."] if problem.get("files") else []
    if "random" in problem:
        kinds = {name.replace("_hand_", "-hand ").replace("_", " "): n for name, n in problem["random"].items() if n}
        remarks.append(f"Random figures: {', '.join(f'{kind} {n:,}' for kind, n in kinds.items()) or 'none'}.")
    return remarks


def proof(result: Record) -> str:
    """What is known of the answer, in a sentence or two."""
    ending = "" if result.status == "optimal" else f" The run ended before it met its gap ({result.status})."
    if not result.is_battery:
        return _proof_of_solution(result, ending)
    if result.objective is None:
        return f"The case is {result.status}." if result.diagnosis else f"No plan was found ({result.status})."
    checked = "Separate code has checked every constraint of this plan and recomputed its cost."
    if result.lower_bound is None:
        caution = " The sizes are approximate." if result.approximate else ""
        return f"{checked}{caution} No bound on the best cost is proven."
    return (
        f"{checked} It costs {figure(result.objective)}, and it is proven that no plan for these inputs costs less "
        f"than {figure(result.lower_bound)}: a gap of {percent(result.gap)}.{ending}"
    )


def _proof_of_solution(result: Record, ending: str) -> str:
    subject = f"this sample of {result.problem['scenarios']:,} scenarios" if result.problem.get("sampled") else None
    if result.status in ("infeasible", "unbounded"):
        return f"{(subject or 'the problem').capitalize()} is {result.status}."
    if result.objective is None:
        return f"No solution was found ({result.status})."
    amount = figure_for(result)
    checked = f"This solution was checked against the problem's own rows. Its objective is {amount(result.objective)}"
    if result.bound is None:
        return f"{checked}. No bound on the optimum is proven."
    caution = " The bound is the sample's, and does not hold for the whole problem." if subject else ""
    return (
        f"{checked}, and it is proven that no solution of {subject or 'the problem'} is better than "
        f"{amount(result.bound)}: a gap of {percent(result.gap)}.{ending}{caution}"
    )
