"""From a case to a scaled program."""

from dataclasses import replace

import numpy as np

from decomp.engine.compiled import Compiled
from decomp.engine.compiler import compile_model
from decomp.engine.program import TIMELESS, TYPICAL_VALUE, Timeline, power_of_two
from decomp.engine.reductions.scaling import Scaling
from decomp.site.case import Case
from decomp.site.case.meter import has_only_directions, rules_against_windows
from decomp.site.model import formulate
from decomp.site.model.formulation import Formulation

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
    )
    program, unit = compiled.program, power_of_two((typical_power or case.typical_power) / TYPICAL_VALUE)
    units = np.where(program.template.integer, 1.0, unit)
    units[compiled.columns(formulation.commitment)] = 1.0
    dated = replace(program, timeline=_timeline(formulation, compiled))
    compiled = replace(compiled, program=dated, row_families=formulation.row_families)
    return formulation, compiled.reduced(Scaling(units))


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
    timeline = replace(timeline, samples_sizes=not has_only_directions(case))
    if case.is_cut_by_month:
        return replace(timeline, borders=timeline.months, lasting=compiled.columns(formulation.monthly))
    return replace(timeline, borders=()) if rules_against_windows(case) else timeline
