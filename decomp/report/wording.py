"""A result's figures in words, for the terminal and for documents."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from decomp.formatting import figure, percent
from decomp.record import Record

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
    return {
        "Status": result.status,
        **{label: figure(size) for label, size in sizes.items() if result.is_battery},
        f"{objective_label(result)}{money}": amount(result.objective),
        **{f"  {term.replace('_', ' ')}": amount(cost) for term, cost in result.costs.items()},
        f"Proven bound{money}": amount(result.bound),
        "Gap": percent(result.gap),
        **({f"Unserved energy ({power}h)": figure(result.unserved_energy)} if "unserved" in result.costs else {}),
        **({} if result.saving is None else {f"Saving against no battery{money}": figure(result.saving)}),
        "Solver": SOLVER_NAMES[result.solver] + (", linearised" if result.linearised else ""),
        "Seconds": f"{result.seconds:.2f}",
    }


def other_sizes(result: Record) -> list[tuple[str, float, str]]:
    """The label, value and unit of each size that is not the battery's."""
    return [
        (name.replace("_", " ").capitalize(), size, result.units[f"capacities.{name}"] or "")
        for name, size in result.capacities.items()
    ]


def objective_label(result: Record) -> str:
    return "Cost" if result.is_battery else "Objective, maximised" if result.sense == "maximise" else "Objective"


def first_stage_rows(result: Record, most: int) -> tuple[list[tuple[str, str]], str]:
    """At most `most` names and values, and a sentence on those left out. Zeros are the first to go."""
    values = result.first_stage or {}
    used = {name: value for name, value in values.items() if value or len(values) <= most}
    rows = [(name, f"{value:z,.8g}") for name, value in list(used.items())[:most]]
    zeros, others = len(values) - len(used), len(used) - len(rows)
    parts = [f"{zeros:,} at zero"] * bool(zeros) + [f"{others:,} more"] * bool(others)
    return (
        rows,
        f"First-stage variables not shown: {' and '.join(parts)}. With --out, first_stage.csv has all."
        if parts
        else "",
    )


def problem_remarks(problem: Mapping[str, Any]) -> list[str]:
    """A problem that was given as a model has no files, and need not say what is random."""
    remarks = [f"Files: {', '.join(problem['files'].values())}."] if problem.get("files") else []
    if "random" in problem:
        kinds = {name.replace("_hand_", "-hand ").replace("_", " "): n for name, n in problem["random"].items() if n}
        remarks.append(f"Random figures: {', '.join(f'{kind} {n:,}' for kind, n in kinds.items()) or 'none'}.")
    return remarks


def proof(result: Record) -> str:
    """What is known of the answer, in a sentence or two."""
    if not result.is_battery:
        return _proof_of_solution(result)
    if result.objective is None:
        return f"The case is {result.status}." if result.diagnosis else f"No plan was found ({result.status})."
    checked = "An independent audit checked every constraint of this plan and recomputed its cost."
    if result.lower_bound is None:
        return f"{checked} {'The sizes are approximate. ' * result.approximate}No bound on the best cost is proven."
    ending = "" if result.status == "optimal" else f" The run ended before it met its gap ({result.status})."
    return (
        f"{checked} It costs {figure(result.objective)}, and it is proven that no plan for these inputs costs less "
        f"than {figure(result.lower_bound)}: a gap of {percent(result.gap)}.{ending}"
    )


def _proof_of_solution(result: Record) -> str:
    subject = f"this sample of {result.problem['scenarios']:,} scenarios" if result.problem.get("sampled") else None
    if result.status in ("infeasible", "unbounded"):
        return f"{(subject or 'the problem').capitalize()} is {result.status}."
    if result.objective is None:
        return f"No solution was found ({result.status})."
    amount = figure_for(result)
    checked = f"This solution was checked against the problem's own rows. Its objective is {amount(result.objective)}"
    if result.bound is None:
        return f"{checked}. No bound on the optimum is proven."
    ending = "" if result.status == "optimal" else f" The run ended before it met its gap ({result.status})."
    caution = " The bound is the sample's, and does not hold for the whole problem." if subject else ""
    return (
        f"{checked}, and it is proven that no solution of {subject or 'the problem'} is better than "
        f"{amount(result.bound)}: a gap of {percent(result.gap)}.{ending}{caution}"
    )


def findings(result: Record) -> list[str]:
    """What the analyses found, with what is proven kept apart from what is sampled."""
    return [*result.diagnosis, *_saving(result), *_controller(result), *_near_optimal(result), *_uncertainty(result)]


def _money(result: Record, amount: float | None) -> str:
    return f"{figure(amount)} {result.units.get('currency') or ''}".strip()


def _saving(result: Record) -> Iterator[str]:
    figures = result.economics
    if result.saving is None:
        if figures:
            yield f"There is no saving to state: without a battery the case is {figures['status_without_battery']}."
        return
    ends = {"at least": figures["least_saving"], "at most": figures["most_saving"]}
    if proven := " and ".join(f"{word} {figure(end)}" for word, end in ends.items() if end is not None):
        is_exact = len(set(map(figure, ends.values()))) == 1
        if is_exact:
            proven = _money(result, result.saving)
        elif result.saving and None not in ends.values():
            proven = f"{proven} {result.units['currency'] or ''}".strip()
            proven += f", a range of {figure(100 * (ends['at most'] - ends['at least']) / abs(result.saving))}% of it"
        yield f"The saving against no battery is proven to be {proven}."
        if not is_exact and not result.near_optimal:
            yield "Other sizes may come as close to the best; `decomp run --near` finds their range."
    days = figures["scaled_from_days"]
    yield (
        f"Scaled from {days:,.4g} day{'s' * (days != 1)} to a year, the saving is "
        f"{_money(result, figures['yearly_saving'])} after the battery's cost and "
        f"{_money(result, figures['yearly_operating_saving'])} before it."
    )
    if figures.get("investment"):
        years = figures["payback_years"]
        payback = "never pays back" if years is None else f"pays back in {years:.1f} years"
        yield (
            f"The purchase of {_money(result, figures['investment'])} {payback}, and its net present value is "
            f"{_money(result, figures['net_present_value'])}."
        )
    if result.controller:
        yield "These yearly figures assume perfect foresight."


def _controller(result: Record) -> Iterator[str]:
    if not (found := result.controller):
        return
    like_day = f"the next {found['replan_hours']:g} h known exactly and the last like day as its forecast"
    forecast = {"like_day": like_day, "truth": "a perfect forecast"}[found["forecast"]]
    subject = f"A controller that looks {found['horizon_hours']:g} h ahead, with {forecast},"
    if found["failed_at"]:
        yield (
            f"{subject} could not balance the site at {found['failed_at']}. Give it a longer horizon, or price the "
            "imbalance with unserved_energy_cost and surplus_energy_cost."
        )
        return
    outcome = f"runs the site for {_money(result, found['cost'])}, and cannot run it without a battery"
    if found["saving"] is not None:
        outcome = f"{'saves' if found['saving'] >= 0 else 'loses'} {_money(result, abs(found['saving']))}"
        if result.saving is not None:
            outcome += f", against a saving of {figure(result.saving)} with perfect foresight"
    yield f"{subject} {outcome}. This is a simulation, and carries no bound."
    if found["saving"] is not None:
        yield (
            f"Under that controller the site costs {_money(result, found['cost'])} with the battery and "
            f"{figure(found['cost_without_battery'])} without it."
        )
    if None not in (found["saving"], result.saving) and found["saving"] > result.saving + 1e-6 * abs(found["cost"]):
        yield "It can seem to beat foresight, because both ideal plans have a gap and it has its own baseline."
    if found["unserved_energy"] > 1.001 * (result.unserved_energy or 0.0) + 1e-6:
        yield f"It leaves {figure(found['unserved_energy'])} {result.units['power']}h unserved."
    if short := found["energy_short_at_end"]:
        yield f"It ends with {figure(short)} {result.units['power']}h less stored than it began with, at no charge."


def _uncertainty(result: Record) -> Iterator[str]:
    found = result.uncertainty
    if "cost_with_foresight" in found:
        value = found["value_of_stochastic_solution"]
        none = f"none can be stated, as the mean scenario's decisions are {found['status_of_mean_decisions']}"
        yield f"Value of the stochastic solution: {none if value is None else _money(result, value)}."
        yield f"Value of perfect information: {_money(result, found['value_of_perfect_information'])}."
    if sample := found.get("out_of_sample"):
        outcome = f"are {sample['status']}"
        if sample["mean"] is not None:
            interval = f"{sample['confidence']:.0%} confidence: {figure(sample['low'])} to {figure(sample['high'])}"
            outcome = f"cost {_money(result, sample['mean'])} ({interval})"
        yield f"On {sample['scenarios']:,} fresh scenarios, these decisions {outcome}."


def _near_optimal(result: Record) -> list[str]:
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
            f"Within {100 * found['share']:.3g}% of the best cost, audited plans were sampled with {symbol} "
            f"from {figure(low)} to {figure(high)} {unit}. "
            f"It is proven that there is none {limits}."
        )
    return lines
