"""Replace the large limits that multiply on/off decisions by ceilings that cost no optimal plan."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.unbounded import descent_ray, is_feasible
from decomp.engine.program import LONG_STEPS, TYPICAL_VALUE, Problem, Program
from decomp.engine.program.tightening import implied_bounds
from decomp.engine.reductions.conditioning import LARGEST_BIG_M, Conditioning
from decomp.engine.relaxations.rough import rough_bound, rough_plan
from decomp.engine.runtime import NoOptimum, Search
from decomp.engine.solvers import Status
from decomp.site.building import Built, build
from decomp.site.case import Case
from decomp.site.case.ceilings import (
    FAR,
    NoCeiling,
    OtherFlows,
    open_sizes,
    switched_limits,
    with_implied_ceilings,
    with_most_sizes,
)
from decomp.site.case.meter import needs_direction
from decomp.site.case.schema import of_battery
from decomp.site.case.siting import has_build_decision
from decomp.site.model import BUILD_ORDER, component_modules
from decomp.site.model.formulation import Formulation

KNOWN = {*BUILD_ORDER, "network", "siting", "services", "flexible"}
"""The components whose flows the ceilings account for, and those that have none."""
FIRST_CEILING = 6.0
"""In typical powers. It is also the factor by which a ceiling that proves nothing is raised."""


def other_flows(case: Case) -> OtherFlows:
    """The limits that their own rows imply for the flows of components that the ceilings know nothing of."""
    flexible = sum(load.max_power for load in case.config.flexible_loads)
    others = {*component_modules(), *(of_battery("battery", name) for name in case.batteries)} - KNOWN
    if case.network or not others:
        return OtherFlows(demand=flexible)
    formulation, compiled = build(_without_directions(case))
    ends, most = np.array(implied_bounds(compiled.program)) * compiled.column_scale, {1: 0.0, -1: flexible}
    for flow in (flow for name in others for flow in formulation.declared[name].flows.values()):
        reach = [factor * ends[:, compiled.columns(variable)] for factor, variable in flow.terms if factor]
        most[flow.sign] += max(sum(float(part.max()) for part in reach), 0.0)
        most[-flow.sign] -= min(sum(float(part.min()) for part in reach), 0.0)
    return OtherFlows(most[1], most[-1])


def _without_directions(case: Case) -> Case:
    named = {name: own.model_copy(update={"simultaneous": "allow"}) for name, own in case.config.batteries.items()}
    free = case.with_config("battery", simultaneous="allow").with_keys(batteries=named)
    return free.with_config("grid", simultaneous="allow") if case.config.grid else free


def tightened(case: Case, search: Search) -> Case:
    """A case with the same optimum, in which no on/off decision is multiplied by an extreme limit."""
    if not (far := switched_limits(case, FAR)):
        return case
    other, sized = other_flows(case), case
    if open_sizes(case) and not (
        case.config.project or case.config.risk
    ):  # one year's expected cost proves nothing there
        most = _most_by_trials(case, far, other, search) or _most_by_one_lp(case, other, search)
        sized = case if most is None else with_most_sizes(case, most)
    tight = with_implied_ceilings(sized, other)
    _require_moderate(tight, case)
    if changed := [key for key, limit in switched_limits(tight, 0).items() if limit < far.get(key, 0)]:
        search.notes.add(f"Tightened from the data, at no cost to the optimum: {', '.join(changed)}.")
    return tight


def _require_moderate(tight: Case, case: Case) -> None:
    if extreme := switched_limits(tight, LARGEST_BIG_M):
        key, limit = next(iter(extreme.items()))
        is_for_tiers = key == "grid.import_limit" and case.config.grid and case.config.grid.has_falling_tiers
        need = "is needed for tiers whose price falls" if is_for_tiers else "is needed to forbid flows both ways"
        if key.startswith("battery.") and has_build_decision(case):
            need = "is needed for the decision on whether to build"
        fault = need if limit == math.inf else "is too large to be solved faithfully"
        battery = case.battery.max_power
        if case.config.batteries and not key.startswith("batteries."):
            key += ", or the max_power of all `batteries`,"
        elif not key.startswith("batter") and (battery is None or battery > FAR * case.typical_power):
            key += ", or battery.max_power,"
        raise NoCeiling(
            f"{case.path}: {key} {fault}, and the data imply no lower limit; "
            f"set it to the true one, at most {LARGEST_BIG_M * case.typical_power:.3g}"
        )


def _most_by_trials(case: Case, far: Collection[str], other: OtherFlows, search: Search) -> float | None:
    """The same as `_most_by_one_lp`, for a long model with one meter, in which that LP would take most of the run.

    The plan to beat builds nothing. The relaxation's cost is convex in each size, so once it is above that plan's,
    it stays so.
    """
    grid = case.config.grid
    is_meter_alone = grid and not grid.has_falling_tiers and all(key.startswith("grid.") for key in far)
    if not (grid and grid.export and is_meter_alone and case.load.size >= LONG_STEPS):
        return None
    least = with_implied_ceilings(with_most_sizes(case, 0.0), other)
    has_slack_peaks = grid.demand_charges and case.has_several_periods  # their rows are built on the import limit
    if switched_limits(least, FAR) or (has_slack_peaks and "grid.import_limit" in far):
        return None
    export = grid.export.model_copy(update={"limit": None if "grid.export.limit" in far else grid.export.limit})
    free = case.with_config(
        "grid", export=export, import_limit=None if "grid.import_limit" in far else grid.import_limit
    )
    with search.statistics.building():
        unbuilt, (formulation, compiled) = build(least)[1], build(free)
    cutoff = rough_plan(unbuilt.reduced(Conditioning(search)), search)[0]
    cutoff *= unbuilt.cost_scale / compiled.cost_scale
    template, most = compiled.program.template.relaxed(), FIRST_CEILING * case.typical_power
    for variable, power in _open_variables(formulation, case):
        column = compiled.columns(variable)[0]
        while cutoff < np.inf and most < FAR * case.typical_power / 2:
            lower = template.lower.copy()
            lower[column] += most / power / compiled.column_scale[column]
            if rough_bound(replace(compiled.program, template=replace(template, lower=lower)), search) > cutoff:
                break
            most *= FIRST_CEILING
        else:
            return None
    return most


def _most_by_one_lp(case: Case, other: OtherFlows, search: Search) -> float | None:
    """A power by which no optimal plan exceeds the least of its open sizes, or None if none can be proven.

    A rough plan under a trial ceiling gives a cost to beat, and an LP finds the largest sum of those sizes that could
    beat it. The LP's optimal cost is convex in that sum, so an answer below the trial ceiling also holds beyond it.
    """
    trial = FAR * case.typical_power
    capped = with_implied_ceilings(with_most_sizes(case, trial), other)
    if switched_limits(capped, LARGEST_BIG_M):
        return None
    with search.statistics.building():
        built, grid = build(capped), case.config.grid
        plans = [built[1]]
        if grid and (grid.has_falling_tiers or needs_direction(case).any()):  # under a loose ceiling, plans come slowly
            plans.insert(0, build(with_implied_ceilings(with_most_sizes(case, 0.0), other))[1])
    for compiled in plans:
        cutoff, values = rough_plan(compiled.reduced(Conditioning(search)), search)
        cutoff *= compiled.cost_scale / built[1].cost_scale
        if values is not None and (most := _most_within(cutoff, case, built, search)) < trial / 2:
            return 1.01 * most + 0.01 * case.typical_power
    _raise_if_no_optimum(case, built, values, search)
    return None


def _most_within(cutoff: float, case: Case, built: Built, search: Search) -> float:
    """The most power that the open sizes add together, in a relaxed plan that costs no more than `cutoff`."""
    formulation, compiled = built
    problem = _without_big_ms(compiled.program).costing_at_most(cutoff)
    powers = np.zeros(problem.width)
    for variable, power in _open_variables(formulation, case):
        powers[compiled.program.positions()[0, compiled.columns(variable)]] = power
    if not (outcome := search.solvers.solve_once(replace(problem, cost=-powers, constant=0.0))).has_solution:
        return np.inf
    unit = compiled.column_scale[compiled.columns(formulation.model.battery.power_capacity)[0]]
    return float(unit * powers[powers > 0] @ (outcome.values - problem.lower)[powers > 0])


def _open_variables(formulation: Formulation, case: Case) -> list[tuple[Any, float]]:
    return [(formulation.sizes[name], power) for name, power in open_sizes(case).items()]


def _without_big_ms(program: Program) -> Problem:
    """The linear relaxation, less every row that a ceiling of the trial's size has entered."""
    problem = program.extensive_form()
    entries = problem.matrix.tocoo()
    big = entries.row[problem.integer[entries.col] & (abs(entries.data) > FAR * TYPICAL_VALUE / 8)]
    rows = np.setdiff1d(np.arange(len(problem.row_lower)), big)
    return (
        replace(problem.restricted(rows, np.arange(problem.width)), constant=problem.constant).relaxed().linear_part()
    )


def _raise_if_no_optimum(case: Case, capped: Built, values: Floats | None, search: Search) -> None:
    """Under the user's own limits: infeasible even when relaxed, or unbounded in the rough plan's directions."""
    formulation, compiled = build(_without_directions(case))
    if values is None:
        if not is_feasible(_without_big_ms(compiled.program), search.solvers):
            raise NoOptimum(Status.INFEASIBLE)
        return
    problem, positions = compiled.program.extensive_form(), compiled.program.positions()
    upper = problem.upper.copy()
    for way, *flows, when in capped[0].one_way_flows:
        is_inward = np.zeros_like(when)
        is_inward[:, list(way)] = capped[1].reader(values)(way) > 0.5
        for flow, is_shut in zip(flows, (when & ~is_inward, when & is_inward), strict=True):
            upper[positions[:, compiled.columns(formulation.model.find_component(flow.name))][is_shut]] = 0.0
    problem = replace(problem, upper=upper)
    movable = np.flatnonzero(~problem.integer)  # a ray leaves the integers, and so their big-Ms, alone
    if descent_ray(problem.restricted(np.arange(len(problem.row_lower)), movable), search.solvers) is not None:
        raise NoOptimum(Status.UNBOUNDED)
