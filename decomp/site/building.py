"""From a case to a scaled program."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.engine.compiled import Compiled
from decomp.engine.compiler import compile_model
from decomp.engine.program import TIMELESS, TYPICAL_VALUE, Timeline, power_of_two
from decomp.engine.reductions.scaling import Scaling
from decomp.site.case import Case
from decomp.site.case.meter import rules_against_windows
from decomp.site.model import formulate
from decomp.site.model.formulation import Formulation

Built = tuple[Formulation, Compiled]


def build(case: Case, typical_power: float | None = None) -> Built:
    """`typical_power` puts the program in the scale of another case."""
    formulation = formulate(case)
    compiled = _compile(formulation.model, [formulation])
    dated = replace(compiled.program, timeline=_timeline(formulation, compiled))
    return formulation, _scaled(replace(compiled, program=dated), [formulation], typical_power or case.typical_power)


def build_life(years: Sequence[tuple[Case, float]]) -> tuple[list[Formulation], Compiled]:
    """One scenario of the program is one outcome's whole life. The years have only their sizes in common."""
    model, formulations = pyo.ConcreteModel(), [formulate(case) for case, _ in years]
    for number, formulation in enumerate(formulations):
        model.add_component(f"year_{number + 1}", formulation.model)
        formulation.model.cost.deactivate()
    costs = (weight * formulation.model.cost.expr for formulation, (_, weight) in zip(formulations, years, strict=True))
    model.cost = pyo.Objective(expr=pyo.quicksum(costs))
    return formulations, _scaled(_compile(model, formulations), formulations, years[0][0].typical_power)


def _compile(model: Any, formulations: list[Formulation]) -> Compiled:
    def every(part: str) -> list[Any]:
        return [item for formulation in formulations for item in getattr(formulation, part)]

    case, sizes = formulations[0].case, formulations[0].sizes
    compiled = compile_model(
        model,
        shared=every("shared") + (every("commitment") if case.shared_commitment else []),
        first_stage=every("commitment") + every("directions"),
        inputs=every("inputs"),
        entries=every("entries"),
        weights=case.weights,
        switches=every("switches"),
        copies=[(size, sizes[name]) for later in formulations[1:] for name, size in later.sizes.items()],
    )
    return replace(compiled, row_families=every("row_families"))


def _scaled(compiled: Compiled, formulations: list[Formulation], typical_power: float) -> Compiled:
    units = np.where(compiled.program.template.integer, 1.0, power_of_two(typical_power / TYPICAL_VALUE))
    units[compiled.columns([formulation.commitment for formulation in formulations])] = 1.0
    return compiled.reduced(Scaling(units))


def _timeline(formulation: Formulation, compiled: Compiled) -> Timeline:
    case, steps = formulation.case, np.full(compiled.program.template.width, TIMELESS)
    for variable, its_steps in formulation.dated():
        steps[compiled.columns(variable)] = its_steps
    first_midnight, months = 0, list[int]()
    if case.clock is not None:
        begins = case.clock[case.positions[0, 0]]
        first_midnight = case.steps_in(-(begins.hour + begins.minute / 60) % 24)
        months = (1 + np.flatnonzero(np.diff(case.clock.month[case.positions[0]]))).tolist()
    timeline = Timeline(steps, case.steps, case.step_hours, first_midnight, months=tuple(months))
    if case.is_cut_by_month:
        return replace(timeline, borders=timeline.months, lasting=compiled.columns(formulation.monthly))
    return replace(timeline, borders=()) if rules_against_windows(case) else timeline
