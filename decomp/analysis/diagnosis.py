"""Why a case has no plan, in the user's terms."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from decomp.analysis.replay import Run
from decomp.analysis.resilience import why_no_ride_through
from decomp.analysis.starting_charge import why_empty
from decomp.core.formatting import figure
from decomp.results.result import Result
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.case import Case
from decomp.site.case.ceilings import FAR, switched_limits, with_ceilings
from decomp.site.case.life import years_of
from decomp.site.large_limits import other_flows
from decomp.site.network_results import is_at_limit

Limits = Callable[[Case, Result, tuple[int, int]], Iterator[str]]
SECONDS = 30.0
STEPS_NAMED, STEPS_KEPT = 5, 1000
DUMPING_ON_NETWORK = 4.0
"""Against a shortfall. Dumping power elsewhere can relieve a full line too, but names the wrong bus."""


def add_diagnosis(result: Result, case: Case, run: Run) -> None:
    if case.is_whole_life and result.status == "infeasible":
        for year, _ in years_of(case):
            if run(year).status == "infeasible":
                add_diagnosis(result, year, run)
                result.diagnosis.insert(0, f"Year {(year.year or 0) + 1} of the project is the first that has no plan.")
                return
        result.diagnosis = [
            "Each year of the project has a plan, but no sizes suit them all. Relax the limits on them."
        ]
        return
    if result.status == "unbounded":
        result.diagnosis = [_why_unbounded(case)]
        return
    _add_why_infeasible(result, case, run)
    if empty := why_empty(case):
        result.diagnosis.insert(0, empty)


def _add_why_infeasible(result: Result, case: Case, run: Run) -> None:
    if (share := case.renewable_target) is not None:
        case = case.with_keys(targets=None)
        if run(case).status != "infeasible":
            result.diagnosis = [
                f"The site can be run, but not with {100 * share:g}% of renewables. Lower targets.renewable_share, or "
                "allow more of the sized_renewables and of the battery."
            ]
            return
    if case.config.outage:
        if (free := run(case.with_keys(outage=None))).status != "infeasible":
            result.diagnosis = [why_no_ride_through(case, free)]
            return
        case = case.with_keys(outage=None)
    lenient = _least_imbalance(case.without_risk())
    if (found := run(lenient)).status == "infeasible" and case.config.reserve:
        series = {key: values for key, values in lenient.series.items() if key != "reserve.power"}
        found = run(replace(lenient.with_keys(reserve=None), series=series))
        if found.objective is not None:
            result.diagnosis = _why_no_reserve(case)
            return
    if found.objective is not None:
        _add_imbalances(result, case, found)
    if found.status == "infeasible" and case.network and case.network.shift.any():
        shifted = ", ".join(np.array(case.network.lines)[case.network.shift != 0][:8])
        result.diagnosis = [f"The phase shifts of {shifted} drive flows beyond the lines' limits. Raise rating_scale."]
    elif found.status == "infeasible" and case.config.flexible_loads:
        result.diagnosis = [
            "Even if all other load goes unserved, the flexible_loads cannot get their energy within their hours. "
            "Widen those, or raise the limits on the supply, such as grid.import_limit."
        ]
    elif found.status == "infeasible":
        result.diagnosis = [
            "No plan exists even if load may go unserved, so the battery cannot be kept within its limits: nothing "
            "can charge it from battery.start to min_soc in the first step. Raise battery.start or max_power."
        ]
    result.diagnosis = result.diagnosis or [
        "No plan exists, and the cause was not found. Set unserved_energy_cost and surplus_energy_cost to see it."
    ]


def _why_unbounded(case: Case) -> str:
    grid, dumping = case.config.grid, case.config.surplus_energy_cost
    for name, profile in case.profiles.items() if grid and grid.export and grid.export.limit is None else ():
        earned = 24 * case.weights @ (profile * np.maximum(case.series["grid.export.price"], 0)).mean(axis=1)
        if case.sizes[name].most is None and earned > case.sizes[name].daily_cost:
            return (
                f"Export earns more than {name} costs, at any size. "
                f"Set sized_renewables.{name}.max_capacity, or grid.export.limit."
            )
    if case.config.services:
        return (
            "The services may pay more than a battery costs, at any size. Set the battery's max_power, or the "
            "connection's grid.import_limit and grid.export.limit."
        )
    if grid and grid.import_limit is None and not (grid.schedule and grid.schedule.penalty):
        price = case.series["grid.price"]
        sells_dearer = grid.export and grid.export.limit is None and (case.series["grid.export.price"] > price).any()
        if sells_dearer and grid.simultaneous == "allow":
            return (
                "Export pays more than import costs in some steps, so importing and exporting at once earns without "
                "limit. One meter cannot do that: remove grid.simultaneous: allow. If the battery can trade on the "
                "same difference, it also takes the connection's true grid.export.limit."
            )
        if dumping is not None and (price < -dumping).any():
            return "Importing and dumping power earns money at negative prices, without limit. Set grid.import_limit."
        if sells_dearer:
            return (
                "The battery earns more than it costs at any size, by charging at the import price and selling at "
                "the export price. Set grid.export.limit to what the connection allows, or set battery.max_power."
            )
    if case.config.battery is None or case.battery.max_power is not None:
        return "Some flow earns more than it costs at any size. Give each connection and each plant its true limit."
    return (
        "The battery earns more than it costs at any size, so there is no best size. "
        "Set battery.max_power, or the connection's grid.import_limit."
    )


def _least_imbalance(case: Case) -> Case:
    """The same limits, with nothing to pay for but the power that is missing or left over."""
    case = case.with_config("grid", simultaneous="allow") if case.config.grid else case  # that never helps a balance
    config, weights = case.config, np.full(case.scenarios, 1 / case.scenarios)
    dumping = DUMPING_ON_NETWORK if case.network else 1.0
    lenient = replace(case, term_weights={"*": 0.0, "unserved": 1.0, "surplus": dumping}, weights=weights).with_keys(
        unserved_energy_cost=float(config.unserved_energy_cost is None),
        surplus_energy_cost=float(config.surplus_energy_cost is None),
    )
    if config.battery:  # one that ran for nothing would move the shortfall to steps that have none
        lenient = replace(lenient, term_weights={**lenient.term_weights, "battery_wear": 1.0})
        lenient = lenient.with_config("battery", fixed_cost=0.0, wear_cost=1e-4)
    if switched_limits(lenient, FAR) and not case.network:  # a battery that costs nothing has no ceiling of its own
        lenient = with_ceilings(lenient, FAR * case.typical_power + case.battery.least_power, other_flows(case))
    seconds = min(config.solver.time_limit or SECONDS, SECONDS)
    return lenient.with_config("solver", method="monolithic", name="highs", gap=1e-3, time_limit=seconds)


def _add_imbalances(result: Result, case: Case, found: Result) -> None:
    rows, unit = found.dispatch, case.config.units.power
    for column, word, key in (
        ("unserved", "short", "unserved_energy_cost"),
        ("surplus", "over", "surplus_energy_cost"),
    ):
        wrong = rows[column][rows[column] > 0.1 * TOLERANCE * case.typical_power]
        if getattr(case.config, key) is not None or wrong.empty:
            continue
        places = [f"{case.place(*at)} by {figure(power)} {unit}" for at, power in wrong.nlargest(STEPS_NAMED).items()]
        limits: Limits = _limits_on_supply if column == "unserved" else _limits_on_use
        limits = partial(_limits_on_network, column) if case.network else limits
        result.diagnosis += [
            f"Even in the most balanced plan found, supply is {word} in {len(wrong):,} of {len(rows):,} steps, by "
            f"{figure(wrong.sum() * case.step_hours)} {unit}h in all. Worst: {'; '.join(places)}.",
            f"What binds then: {'; '.join(limits(case, found, wrong.idxmax()))}. Relax one of these, or set {key}.",
        ]
        result.imbalances += [
            {"scenario": int(at[0]), "step": int(at[1]), "when": case.place(*at), "kind": column, "power": float(power)}
            for at, power in wrong.iloc[:STEPS_KEPT].items()
        ]


def _limits_on_network(column: str, case: Case, found: Result, at: tuple[int, int]) -> Iterator[str]:
    network, unit = case.network, case.config.units.power
    assert network
    wrong = found.schedules["buses"].loc[at].filter(regex=rf"^{column}\.").nlargest(STEPS_NAMED)
    for name, power in wrong[wrong > 0.01 * TOLERANCE * case.typical_power].items():
        yield f"the balance of bus {name.partition('.')[2]}, by {figure(power)} {unit}"
    flows = found.schedules["flows"].loc[at] if network.lines else {}
    full = [name for line, name in enumerate(network.lines) if is_at_limit(network, line, flows[f"flow.{name}"])]
    yield (
        f"the limit of {'lines' if full[1:] else 'line'} {', '.join(full[:8])}"
        if full
        else "the limits of the sources, and of no line"
    )


def _limits_on_supply(case: Case, found: Result, at: tuple[int, int]) -> Iterator[str]:
    row, grid, battery = found.dispatch.loc[at], case.config.grid, case.battery
    yield f"grid.import_limit ({grid.import_limit or 0:g})" if grid else "there is no grid"
    output = pd.Series({unit.name: row[f"unit.{unit.name}"] / (unit.max_power or 1) for unit in case.generators})
    if len(full := output.index[output > 1 - 1e-6]):
        yield f"max_power of {', '.join(full[:8])}"
    if len(held := output.index[output <= 1 - 1e-6]):
        reserve = "reserve, " if case.config.reserve else ""
        yield f"{reserve}ramps, min_power, minimum times or history hold back {', '.join(held[:8])}"
    yield from (f"the size of {name} ({size:g})" for name, size in found.capacities.items())
    if case.config.batteries:
        yield "the batteries cannot be charged enough in other steps, or are at their limits"
    elif case.config.battery is None:
        yield "there is no battery"
    elif battery.max_power is not None and row["discharge"] >= battery.max_power * (1 - 1e-6):
        yield f"battery.max_power ({battery.max_power:g})"
    elif battery.max_energy is not None and (found.energy_capacity or 0) >= battery.max_energy * (1 - 1e-6):
        yield f"battery.max_energy ({battery.max_energy:g})"
    else:
        yield "the battery cannot be charged enough in other steps"


def _limits_on_use(case: Case, found: Result, at: tuple[int, int]) -> Iterator[str]:
    row = found.dispatch.loc[at]
    if running := [unit.name for unit in case.generators if row[f"unit.{unit.name}"] > 0]:
        yield f"min_power, ramps, must_run or minimum times keep up the output of {', '.join(running[:8])}"
    if case.config.must_take:
        yield "must_take"
    if row["load"] < 0:
        yield "the load is negative"
    yield "neither the battery nor grid.export can take more"


def _why_no_reserve(case: Case) -> list[str]:
    spare = sum(unit.max_power - unit.min_power for unit in case.generators)
    missing = case.reserve_needed - spare
    if missing.max() <= 0:
        return ["The reserve cannot be held, because ramps, minimum times or history keep units off. Lower `reserve`."]
    scenario, step = map(int, np.unravel_index(missing.argmax(), missing.shape))
    return [
        f"The reserve is short in {(missing > 0).sum():,} steps, most at {case.place(scenario, step)}, by "
        f"{figure(missing.max())} {case.config.units.power}: all units together can spare only {figure(spare)}. "
        "Lower `reserve`, or add units."
    ]
