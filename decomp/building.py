"""From a case to a program, with large limits tightened from the data."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from decomp.arrays import Floats
from decomp.case import Case
from decomp.case.billing import months_of
from decomp.case.ceilings import FAR, OtherFlows, switched_limits, with_ceilings
from decomp.errors import InputError
from decomp.methods.bounds import NoOptimum
from decomp.methods.conditioning import FAINT, LARGEST_BIG_M, conditioned, rough_plan
from decomp.methods.search import Search
from decomp.methods.unbounded import descent_ray
from decomp.model import BUILD_ORDER, component_modules, formulate
from decomp.model.declarations import LazyRule
from decomp.model.formulation import Formulation
from decomp.program import Problem, Program
from decomp.program.compiler import Compiled, compile_model
from decomp.program.scaling import TYPICAL_VALUE, power_of_two
from decomp.program.tightening import implied_bounds
from decomp.program.timeline import TIMELESS, Timeline
from decomp.solvers import Status

Built = tuple[Formulation, Compiled]


def build(case: Case, typical_power: float | None = None) -> Built:
    """`typical_power` puts the program in the scale of another case."""
    formulation = formulate(case)
    compiled = compile_model(
        formulation.model,
        shared=formulation.shared + (formulation.commitment if case.shared_commitment else []),
        first_stage=formulation.commitment + formulation.directions,
        inputs=formulation.inputs,
        entries=formulation.entries,
        weights=case.weights,
        switches=formulation.switches,
        unitless=formulation.commitment,
        unit=float(power_of_two((typical_power or case.typical_power) / TYPICAL_VALUE)),
    )
    compiled = replace(compiled, program=replace(compiled.program, timeline=_timeline(formulation, compiled)))
    if formulation.lazy:
        compiled = replace(compiled, lazy=partial(_with_lazy_rows, formulation.lazy, compiled))
    return formulation, compiled


def _with_lazy_rows(rule: LazyRule, compiled: Compiled, program: Program, values: Floats | None) -> Program:
    for terms, least in rule.first_rows() if values is None else rule.violated_rows(partial(compiled.read, values)):
        if not least.size:
            continue
        shape = np.atleast_2d(least).shape
        columns = np.array([np.broadcast_to(compiled.columns(variables), shape[1]) for variables, _ in terms])
        factors = np.stack([np.broadcast_to(own, shape) for _, own in terms], axis=1) * compiled.column_scale[columns]
        factors[abs(factors) < FAINT * (scale := compiled.column_scale[columns].max())] = 0.0
        program = program.with_rows(columns, factors / scale, np.atleast_2d(least) / scale)
    return program


def _timeline(formulation: Formulation, compiled: Compiled) -> Timeline:
    case, steps = formulation.case, np.full(compiled.program.template.width, TIMELESS)
    for variable, its_steps in formulation.dated():
        steps[compiled.columns(variable)] = its_steps
    first_midnight = 0
    if case.clock is not None:
        begins = case.clock[case.positions[0, 0]]
        first_midnight = case.steps_in(-(begins.hour + begins.minute / 60) % 24)
    timeline = Timeline(steps, case.steps, case.step_hours, first_midnight)
    if case.is_cut_by_month:
        borders = tuple((1 + np.flatnonzero(np.diff(months_of(case)[0][0]))).tolist())
        return replace(timeline, borders=borders, lasting=compiled.columns(formulation.monthly))
    return replace(timeline, borders=()) if case.rules_across_time else timeline


def other_flows(case: Case) -> OtherFlows:
    """The limits that their own rows imply for the flows of components that the ceilings know nothing of."""
    if not (others := component_modules().keys() - set(BUILD_ORDER)):
        return OtherFlows()
    formulation, compiled = build(_without_directions(case))
    ends, most = np.array(implied_bounds(compiled.program)) * compiled.column_scale, {1: 0.0, -1: 0.0}
    for flow in (flow for name in others for flow in formulation.declared[name].flows.values()):
        reach = [factor * ends[:, compiled.columns(variable)] for factor, variable in flow.terms if factor]
        most[flow.sign] += max(sum(float(part.max()) for part in reach), 0.0)
        most[-flow.sign] -= min(sum(float(part.min()) for part in reach), 0.0)
    return OtherFlows(most[1], most[-1])


def _without_directions(case: Case) -> Case:
    free = case.with_config("battery", simultaneous="allow")
    return free.with_config("grid", simultaneous="allow") if case.config.grid else free


def tightened(case: Case, search: Search) -> Case:
    """A case with the same optimum, in which no on/off decision is multiplied by an extreme limit."""
    if not (far := switched_limits(case, FAR)):
        return case
    most, other = case.battery.max_power, other_flows(case)
    if most is None or most > FAR * case.typical_power + case.battery.least_power:
        most = _most_battery_power(case, other, search)
    tight = case if most is None else with_ceilings(case, most, other)
    _require_moderate(tight, case)
    if changed := [key for key, limit in switched_limits(tight, 0).items() if limit < far.get(key, 0)]:
        search.notes.add(f"Tightened from the data, at no cost to the optimum: {', '.join(changed)}.")
    return tight


def _require_moderate(tight: Case, case: Case) -> None:
    for key, limit in switched_limits(tight, LARGEST_BIG_M).items():
        is_for_tiers = key == "grid.import_limit" and case.config.grid and case.config.grid.has_falling_tiers
        need = "is needed for tiers whose price falls" if is_for_tiers else "is needed to forbid flows both ways"
        fault = need if limit == math.inf else "is too large to be solved faithfully"
        if (battery := case.battery.max_power) is None or battery > FAR * case.typical_power:
            key += ", or battery.max_power," * (key != "battery.max_power")
        raise InputError(
            f"{case.path}: {key} {fault}, and the data imply no lower limit; "
            f"set it to the true one, at most {LARGEST_BIG_M * case.typical_power:.3g}"
        )


def _most_battery_power(case: Case, other: OtherFlows, search: Search) -> float | None:
    """A C_b that no optimal plan exceeds, or the user's own limit if none can be proven.

    A rough plan under a trial ceiling gives a cost to beat, and an LP finds the largest C_b that could beat
    it. The LP's optimal cost is convex in C_b, so an answer below the trial ceiling also holds beyond it.
    """
    trial = FAR * case.typical_power + case.battery.least_power
    capped = with_ceilings(case, trial, other)
    if switched_limits(capped, LARGEST_BIG_M):
        return case.battery.max_power
    with search.statistics.building():
        formulation, compiled = built = build(capped)
    cutoff, values = np.inf, None
    if case.config.grid and case.config.grid.has_falling_tiers:  # under so loose a ceiling, no gap would ever close
        least = build(with_ceilings(case, case.battery.least_power, other))[1]
        cutoff, values = rough_plan(conditioned(least, search), search, least.lazy)
        cutoff *= least.cost_scale / compiled.cost_scale
    if values is None:
        cutoff, values = rough_plan(conditioned(compiled, search), search, compiled.lazy)
    if values is not None:
        column = compiled.columns(formulation.model.battery.power_capacity)[0]
        problem = _without_big_ms(compiled.program)
        problem = problem.with_rows(sparse.csr_array(problem.cost[None]), -np.inf, cutoff - problem.constant)
        largest = -1.0 * (np.arange(problem.width) == compiled.program.positions()[0, column])
        outcome = search.solvers.solve_once(replace(problem, cost=largest, constant=0.0))
        if outcome.has_solution and (most := -outcome.objective * compiled.column_scale[column]) < trial / 2:
            return float(1.01 * most + 0.01 * case.typical_power)
    _raise_if_no_optimum(case, built, values, search)
    return case.battery.max_power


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
        relaxed = _without_big_ms(compiled.program)
        if search.solvers.solve_once(replace(relaxed, cost=0 * relaxed.cost)).status is Status.INFEASIBLE:
            raise NoOptimum(Status.INFEASIBLE)
        return
    problem, positions = compiled.program.extensive_form(), compiled.program.positions()
    upper = problem.upper.copy()
    for way, *flows in capped[0].one_way_flows:
        is_inward = capped[1].read(values, way) > 0.5
        for flow, is_shut in zip(flows, (~is_inward, is_inward), strict=True):
            upper[positions[:, compiled.columns(formulation.model.find_component(flow.name))][is_shut]] = 0.0
    problem = replace(problem, upper=upper)
    movable = np.flatnonzero(~problem.integer)  # a ray leaves the integers, and so their big-Ms, alone
    if descent_ray(problem.restricted(np.arange(len(problem.row_lower)), movable), search.solvers) is not None:
        raise NoOptimum(Status.UNBOUNDED)
