"""Written against commit 84062e9, with the import paths that it had. It prints its figures as JSON."""

import json
import sys

import decomp.case.schema
import pyomo.environ as pyo
from decomp.case import Case, load_case
from decomp.case.summary import describe
from decomp.errors import InputError
from decomp.generic import Solution, benders
from decomp.methods.benders.cuts import Cut
from decomp.methods.benders.strategies import Round
from decomp.methods.search import Progress
from decomp.results.storage import load_result
from decomp.settings import SolverSettings

from decomp.api import compare, evaluate, solve
from decomp.results.result import Result
from decomp.results.tracking import track
from decomp.study import run_study


class AtLeastTwo:
    def cuts(self, state, point):
        assert isinstance(state, Round)
        return [Cut(None, 2.0, -1.0 + 0 * point)]


case, lines = load_case(sys.argv[1], {"solver.name": "highs"}), []
assert isinstance(case, Case) and isinstance(case.config, decomp.case.schema.Config)
assert isinstance(case.config.solver, SolverSettings) and (track, run_study) == (decomp.track, decomp.run_study)
result = solve(case, callback=lines.append)
assert isinstance(result, Result) and isinstance(lines[-1], Progress)
result.save("saved")
try:
    load_case("missing.yaml")
except InputError as error:
    assert isinstance(error, decomp.errors.DecompError)

model = pyo.ConcreteModel()
model.x, model.y = pyo.Var(bounds=(0, 9)), pyo.Var([3, 7], bounds=(0, None))
model.short = pyo.Constraint([3, 7], rule=lambda _, demand: model.x + model.y[demand] >= demand)
model.cost = pyo.Objective(expr=model.x + 0.8 * sum(model.y.values()))
solution = benders(model, [model.x], solver="highs", cut_rules=[AtLeastTwo()])
assert isinstance(solution, Solution)

figures = [load_result("saved").objective, evaluate(case, (1, 2)).objective, *(run.objective for run in compare(case))]
print(json.dumps([*figures, describe(case)["series"]["load"]["mean"], solution.objective, model.x.value]))
