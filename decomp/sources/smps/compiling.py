"""From an SMPS problem to a scaled `Program`."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled, Named
from decomp.engine.program import SMALLEST_ENTRY, Problem
from decomp.engine.program.problem import floored
from decomp.engine.program.variations import ROUNDING, Figures, Variations, program_of
from decomp.engine.reductions.scaling import Scaling
from decomp.sources.smps import limits
from decomp.sources.smps.case import SmpsCase
from decomp.sources.smps.places import Kind


def compile_smps(case: SmpsCase) -> Compiled:
    """Its columns are the core's, and its rows begin with the core's."""
    sense = -1.0 if case.core.maximises else 1.0
    problem, variations = _minimised(case, sense)
    program, origins = program_of(problem, case.periods.first_columns, variations)
    rows, columns = list(case.core.rows), list(case.core.columns)
    constraints = [Named(rows[at] if at >= 0 else f"the bound of {columns[~at]}") for at in origins]
    compiled = Compiled(
        program, list(map(Named, columns)), constraints, np.ones(len(columns)), np.ones(len(origins)), sense
    )
    compiled = compiled.reduced(Scaling())
    _require_faithful(case, compiled)
    return compiled


def _minimised(case: SmpsCase, sense: float) -> tuple[Problem, Variations]:
    core, scenarios, weights = case.core, case.scenarios, case.scenarios.weights
    width, objective_rhs = len(core.cost), scenarios.of(Kind.OBJECTIVE_RHS)[2]
    _, priced, costs = scenarios.of(Kind.COST)
    # A first-stage column has one value, so only the mean of its cost counts.
    costs = np.where(case.periods.first_columns[priced], _mean(weights, costs), costs)
    (_, raised, lower), (_, capped, upper) = scenarios.of(Kind.LOWER), scenarios.of(Kind.UPPER)
    (moved, row_lower, row_upper), (rows, columns, entries) = scenarios.sides(core), scenarios.of(Kind.ENTRY)
    problem = Problem(
        cost=sense * core.cost,
        square=np.zeros(width),
        lower=-floored(-core.lower, core.integer),
        upper=floored(core.upper, core.integer),
        integer=core.integer,
        matrix=core.matrix,
        row_lower=core.row_lower,
        row_upper=core.row_upper,
        constant=sense * (-float(weights @ objective_rhs[:, 0]) if objective_rhs.size else core.constant),
    )
    return problem, Variations(
        weights=weights,
        cost=Figures(priced, sense * costs),
        lower=Figures(raised, -floored(-lower, core.integer[raised])),
        upper=Figures(capped, floored(upper, core.integer[capped])),
        row_lower=Figures(moved, row_lower),
        row_upper=Figures(moved, row_upper),
        entries=Figures(rows * width + columns, entries),
    )


def _mean(weights: Floats, values: Floats) -> Floats:
    """Where the values cancel, their rounding noise must not pass for a small cost and set the unit of all."""
    mean = weights @ values
    return np.where(abs(mean) > ROUNDING * (weights @ abs(values)), mean, 0.0)


def _require_faithful(case: SmpsCase, compiled: Compiled) -> None:
    """Conditioning looks at the template only, and a scenario's figure may be extreme where that one is not."""
    program, (rows, columns, entries) = compiled.program, case.scenarios.of(Kind.ENTRY)
    sizes = abs(entries) * (compiled.column_scale[columns] / compiled.row_scale[rows])
    if (is_dropped := (sizes > 0) & (sizes <= SMALLEST_ENTRY)).any():
        scenario, at = np.argwhere(is_dropped)[0]
        raise InputError(
            f"{case.files.stoch}: row `{compiled.constraints[rows[at]].name}`: the coefficient "
            f"{entries[scenario, at]:.3g} of `{compiled.variables[columns[at]].name}` in scenario {scenario} is so "
            "small beside the row's others that a solver would drop it; make it 0, or rescale that column"
        )
    template, reach = program.template, abs(program.inputs).max(axis=0)
    sides = np.nan_to_num(np.c_[template.row_lower, template.row_upper], posinf=0.0, neginf=0.0)
    for what, names, largest in (
        ("a side of row", compiled.constraints, abs(sides).max(axis=1) + abs(program.row_inputs) @ reach),
        ("a cost of", compiled.variables, abs(template.cost) + abs(program.cost_inputs) @ reach),
    ):
        if len(huge := np.flatnonzero(largest >= limits.INFINITY)):
            raise InputError(
                f"{case.path}: {what} `{names[huge[0]].name}` is so large beside the other figures that a solver "
                "would take it for infinity; lower it, or rescale the problem"
            )
