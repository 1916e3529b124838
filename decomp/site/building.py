"""From a case to a program."""

from dataclasses import replace
from functools import partial

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiler import Compiled, compile_model
from decomp.engine.program import Program
from decomp.engine.program.scaling import TYPICAL_VALUE, power_of_two
from decomp.engine.program.timeline import TIMELESS, Timeline
from decomp.engine.reductions.conditioning import FAINT
from decomp.site.case import Case
from decomp.site.case.meter import has_only_directions, rules_against_windows
from decomp.site.model import formulate
from decomp.site.model.declarations import LazyRule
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
