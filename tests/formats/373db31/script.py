"""Written against commit 373db31, with the import paths that it had. It prints its figures as JSON."""

import dataclasses
import json
import sys

import numpy as np
import pyomo.environ as pyo
from decomp.case import Case
from decomp.case.billing import peaks
from decomp.case.reading.sheets import Sheet
from decomp.case.schema import TableFile
from decomp.generic import compare_model, lagrangian
from decomp.loading import load_case
from decomp.methods.external import Bounds, Problem, Program, Solved
from decomp.methods.progress import Progress
from decomp.record import bounds_agree
from decomp.registry import register_method
from decomp.report.comparison import speed_up
from decomp.settings import NonNegative, Section
from decomp.smps import SmpsCase
from decomp.tracking.runs import track

from decomp.results.result import load_result

import decomp  # isort: skip


def in_one_piece(program, bounds):
    assert isinstance(program, Program) and isinstance(bounds, Bounds)
    problem = program.scenario(0)
    names = "cost", "square", "lower", "upper", "integer", "matrix", "row_lower", "row_upper", "constant"
    rebuilt = Problem(**{name: getattr(problem, name) for name in names})
    solved = program.solve(dataclasses.replace(rebuilt, cost=np.array(problem.cost)))
    assert isinstance(problem, Problem) and isinstance(solved, Solved)
    bounds.offer_plan([solved.values])
    bounds.offer_bound(solved.bound)


register_method("one-piece", in_one_piece)
case = load_case(sys.argv[1], ["solver.method=one-piece"])
assert isinstance(case, Case) and not isinstance(case, SmpsCase) and issubclass(TableFile, Section)
assert (track, Progress) == (decomp.track, decomp.Progress) and Sheet and NonNegative
decomp.solve(case).save("saved")
given = decomp.evaluate(load_case(sys.argv[1]), load_result("saved"), capacities={"pv": 3})

model = pyo.ConcreteModel()
model.x, model.y = pyo.Var(bounds=(0, 9)), pyo.Var([3, 7], within=pyo.NonNegativeIntegers, bounds=(0, 9))
model.short = pyo.Constraint([3, 7], rule=lambda _, demand: model.x + 2 * model.y[demand] >= demand)
model.cost = pyo.Objective(expr=model.x + 1.6 * sum(model.y.values()))
both = compare_model(model, [model.x], solver="highs")
assert bounds_agree(both) and speed_up(both).ratio

figures = [load_result("saved").objective, given.objective, given.saving, len(peaks(case))]
print(json.dumps([*figures, both[1].objective, lagrangian(model, model.x, solver="highs").objective]))
