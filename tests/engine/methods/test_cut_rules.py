"""A cut rule that a config names reaches every run that it should, and no run drops it silently."""

import json
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import decomp
from decomp.engine import registry
from decomp.study.grid import Cell, read_study
from decomp.study.running import _hash
from decomp.study.worker import Task, run_alone
from tests.conftest import CONFIGS, environment
from tests.engine.methods.test_own_methods import OPTIMUM, TWO_LOADS

NAMED = {"solver.name": "highs", "solver.benders.cut_rules": ["own"]}
RESTS = "The cut rule `own` is not part of bess-decomp. Any plan is audited, but the bound rests on its cuts."


@pytest.fixture(autouse=True)
def forget_rules(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    registry.CUT_RULES.clear()


@pytest.fixture
def made():
    """Registers the rule `own`, which also cuts at the core point, and lists the objects that were made of it."""
    made = []

    class AtTheCore:
        def __init__(self):
            self.points = []
            made.append(self)

        def cuts(self, state, point):
            self.points.append(point)
            return state.cuts_at(state.core)

    decomp.register_cut_rule("own", AtTheCore)
    return made


def register(cuts):
    decomp.register_cut_rule("own", type("Rule", (), {"cuts": lambda _, state, point: cuts(point)}))


def stock(copies=1):
    """Stock costs 1 and a shortage 4. Demand is 3,000 or 8,000, so 8,000 is best, and x < 8,000 costs 16,000 − x."""
    model, demand = pyo.ConcreteModel(), [3000, 8000]
    model.x, model.short = pyo.Var(range(copies), bounds=(0, 10_000)), pyo.Var([0, 1], bounds=(0, None))
    model.meet = pyo.Constraint([0, 1], rule=lambda m, s: m.x[s % copies] + m.short[s] >= demand[s])
    model.same = pyo.Constraint(range(1, copies), rule=lambda m, s: m.x[s] == m.x[0])
    model.cost = pyo.Objective(expr=model.x[0] + 0.5 * 4 * sum(model.short.values()))
    return model


def test_auto_chooses_benders_and_each_run_has_its_own_rule(write, made):
    case = decomp.load_case(write(**TWO_LOADS), NAMED)
    for runs in (1, 2):
        result = decomp.solve(case)
        assert (result.method, result.objective, len(made)) == ("benders", pytest.approx(OPTIMUM, rel=1e-4), runs)
        assert made[-1].points and RESTS in result.notes and not result.warnings
    assert result.input_hash == decomp.load_case(write(**TWO_LOADS)).fingerprint()


def test_a_long_case_is_not_cut_into_windows_instead(write, made):
    unit = {"name": "diesel", "max_power": 10, "min_power": 1, "cost_linear": 2}
    config = write(load=[5] * 8, generators=[unit], solver={"window_hours": 2})
    assert decomp.solve(decomp.load_case(config)).method == "lagrangian"
    case = decomp.load_case(config, NAMED)
    for result in (decomp.solve(case), decomp.compare(case)[1]):
        assert (result.method, result.objective) == ("benders", pytest.approx(2 * 5 * 8))
    assert [bool(rule.points) for rule in made] == [True, True]


@pytest.mark.parametrize("method", ["monolithic", "lagrangian"])
def test_another_method_is_refused(method, made):
    with pytest.raises(decomp.InputError, match=rf"cut_rules needs solver\.method benders, not {method}"):
        decomp.load_case(CONFIGS / "newsvendor.cor", NAMED | {"solver.method": method})
    with pytest.raises(decomp.InputError, match=r"needs solver\.method benders"):
        decomp.solve(decomp.load_case(CONFIGS / "newsvendor.cor", NAMED).with_config("solver", method=method))


def test_a_comparison_of_an_smps_problem_gives_the_rule_to_benders_alone(made):
    whole, parts = decomp.compare(decomp.load_case(CONFIGS / "newsvendor.cor", NAMED))
    assert (whole.objective, parts.objective) == pytest.approx((162, 162), rel=1e-4)
    assert [run.settings["benders"]["cut_rules"] for run in (whole, parts)] == [[], ["own"]]
    assert (RESTS in whole.notes, RESTS in parts.notes, len(made)) == (False, True, 1)


def test_analyses_solve_their_own_problems_without_the_rule(write, made):
    """Without a battery, the second hour's 10 or 20 kW are bought at 5."""
    result = decomp.solve(decomp.load_case(write(**TWO_LOADS, analysis={"saving": True, "uncertainty": True}), NAMED))
    assert result.saving == pytest.approx(0.75 * 50 + 0.25 * 100 - OPTIMUM, rel=1e-3)
    assert result.uncertainty and len(made) == 1


def test_a_second_solve_for_a_small_saving_keeps_the_rule(made):
    dear = {"name": "G", "max_power": 1, "must_run": True, "cost_no_load": 1e8}
    changes = {"analysis.saving": True, "generators": [dear]}
    result = decomp.solve(decomp.load_case(CONFIGS / "community-1.yaml", NAMED | changes))
    assert "Solved again to a gap" in " ".join(result.notes)
    assert len(made) >= 2 and result.case.config.solver.benders.cut_rules == ("own",)


@pytest.mark.parametrize("copies", [1, 2])
def test_a_named_rule_cuts_a_pyomo_model_in_its_own_units(copies):
    """The cut x ≤ 5,000 is not valid, so the answer shows that it arrived."""
    register(lambda point: [decomp.Cut(None, -5000.0, np.eye(copies)[0])])
    options = {"solver": "highs", "strategies": {"cut_rules": ["own"], "stabilisation": "none", "mean_copy": False}}
    solution = decomp.benders(model := stock(copies), [model.x], **options)
    assert solution.objective == pytest.approx(16_000 - 5000) and RESTS in solution.notes
    whole, parts = decomp.compare_model(model := stock(copies), [model.x], **options)
    assert (whole.objective, parts.objective) == pytest.approx((8000, 11_000))


def test_a_rule_that_was_never_called_is_reported(made):
    """The first master is infeasible already."""
    model = stock(2)
    model.too_much = pyo.Constraint(expr=model.x[0] + model.x[1] >= 30_000)
    _, result = decomp.compare_model(model, [model.x], solver="highs", strategies={"cut_rules": ["own"]})
    assert result.status == "infeasible" and not made[0].points
    assert "`own` was never called" in " ".join(result.warnings)
    solution = decomp.benders(model, [model.x], solver="highs", strategies={"cut_rules": ["own"]})
    assert "`own` was never called" in " ".join(solution.notes)


@pytest.mark.parametrize(
    ("cuts", "message"),
    [
        (lambda point: None, "returned None; return a list"),
        (lambda point: [decomp.Cut(None, 0.0, np.ones(7))], "slope has 2 entries"),
        (lambda point: [decomp.Cut(None, np.nan, point)], "without NaN"),
    ],
)
def test_malformed_cuts(write, cuts, message):
    register(cuts)
    with pytest.raises(decomp.InputError, match=message):
        decomp.solve(decomp.load_case(write(**TWO_LOADS), NAMED))


def test_a_bound_above_a_plan_is_laid_at_the_rules_door(write):
    register(lambda point: [decomp.Cut(0, 1e6, 0 * point)])
    with pytest.raises(decomp.SolverError, match="invalid cut from your cut rule"):
        decomp.solve(decomp.load_case(write(**TWO_LOADS), NAMED))


def test_names_and_factories(write):
    with pytest.raises(decomp.InputError, match=r"solver\.benders\.cut_rules\[0\]: must be a registered .*--plugin"):
        decomp.load_case(write(**TWO_LOADS), NAMED)
    with pytest.raises(decomp.InputError, match="cannot name a cut rule"):
        decomp.register_cut_rule("Two Words", object)
    for factory in (object(), lambda state, point: []):
        with pytest.raises(decomp.InputError, match="makes the rule without arguments"):
            decomp.register_cut_rule("own", factory)
    decomp.register_cut_rule("own", object)
    with pytest.raises(decomp.InputError, match=r"must return an object with a method cuts"):
        decomp.solve(decomp.load_case(write(**TWO_LOADS), NAMED))


def test_a_saved_result_opens_without_the_rule(made, tmp_path):
    decomp.solve(decomp.load_case(CONFIGS / "newsvendor.cor", NAMED)).save(tmp_path)
    registry.CUT_RULES.clear()
    result = decomp.load_result(tmp_path)
    assert result.settings["benders"]["cut_rules"] == ["own"] and RESTS in result.notes


def test_only_a_run_with_the_same_rules_resumes_a_checkpoint(made, tmp_path):
    config, file = CONFIGS / "utility-base.yaml", tmp_path / "checkpoint.npz"
    case = decomp.load_case(config, NAMED)
    assert decomp.solve(case, checkpoint=file, callback=lambda line: line.iteration > 3).status == "interrupted"
    with pytest.raises(decomp.InputError, match="checkpoint of another case"):
        decomp.solve(decomp.load_case(config, {"solver.method": "benders"}), checkpoint=file, resume=True)
    assert decomp.solve(case, checkpoint=file, resume=True).status == "optimal"


PLUGIN = """
from dataclasses import dataclass
from functools import partial

import decomp


@dataclass
class Rule:
    share: float = 0.5

    def cuts(self, state, point):
        return state.cuts_at(point + self.share * (state.core - point))


decomp.register_cut_rule("own", FACTORY)
"""


@pytest.mark.parametrize("factory", ["Rule", "partial(Rule, share=0.1)", "lambda: Rule(0.1)"])
def test_a_studys_cell_is_due_again_only_when_its_rule_has_changed(factory, tmp_path):
    plugin, study = tmp_path / "rule.py", tmp_path / "study.yaml"
    variants = "{plain: {}, none: {solver.benders.cut_rules: []}, own: {solver.benders.cut_rules: [own]}}"
    study.write_text(f"cases: [{CONFIGS / 'newsvendor.cor'}]\nvariants: {variants}")

    def hashes(text):
        plugin.write_text(text.replace("FACTORY", factory))
        registry.load_plugin(plugin)
        return [_hash(cell.load()) for cell in read_study(study)[1]]

    first = hashes(PLUGIN)
    assert hashes(PLUGIN) == first
    plain, none, own = hashes(PLUGIN.replace("state.core", "state.proposal"))
    assert plain == none == first[0] and own != first[2]


def test_a_rules_fingerprint_is_the_same_in_another_process(tmp_path):
    (plugin := tmp_path / "rule.py").write_text(PLUGIN.replace("FACTORY", "Rule"))
    registry.load_plugin(plugin)
    code = "r.load_plugin(r.Path('rule.py')); print(r.fingerprint(r.Entry('cut rule', 'own')))"
    command = [sys.executable, "-c", f"import decomp.engine.registry as r; {code}"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment(), text=True)
    assert printed.strip() == registry.fingerprint(registry.Entry("cut rule", "own"))


def test_a_studys_process_gets_the_rule(tmp_path):
    (plugin := tmp_path / "rule.py").write_text(PLUGIN.replace("FACTORY", "Rule"))
    registry.load_plugin(plugin)
    cell = Cell(CONFIGS / "newsvendor.cor", {}, NAMED)
    finished = run_alone(Task.of(cell, cell.load().config.solver))
    assert finished.error is None
    result = json.loads(finished.files["result.json"])
    assert result["objective"] == pytest.approx(162, rel=1e-4) and RESTS in result["notes"] and not result["warnings"]


@pytest.mark.parametrize("count", [5, 8])
def test_a_cut_in_the_cases_own_units(count):
    class AtLeast30:
        def cuts(self, state, point):
            return [decomp.Cut(None, 30.0, -np.eye(len(point))[0] * state.scale)]

    case = decomp.load_case(CONFIGS / "noisy-day.yaml", {"scenarios.draw.count": count, "solver.name": "highs"})
    assert decomp.solve(case, cut_rules=[AtLeast30()]).power_capacity == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("rule", [dict, "midpoint"])
def test_a_class_or_a_name_is_no_rule(write, rule):
    with pytest.raises(decomp.InputError, match=r"pass Rule\(\) for a class"):
        decomp.solve(decomp.load_case(write(**TWO_LOADS)), cut_rules=[rule])


@pytest.mark.slow
def test_an_invalid_cut_marks_a_studys_tables(write, store, tmp_path):
    class TooLarge:
        def cuts(self, state, point):
            return [decomp.Cut(None, 60.0, -np.eye(len(point))[0] * state.scale)]

    decomp.register_cut_rule("too-large", TooLarge)
    variants = {"whole": {"solver.method": "monolithic"}, "own": {"solver.benders.cut_rules": ["too-large"]}}
    study = {"cases": [str(CONFIGS / "noisy-day.yaml")], "set": {"scenarios.draw.count": 5}, "variants": variants}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    report = decomp.run_study(tmp_path / "study.yaml", out=tmp_path / "out")
    assert report.cells["cuts"][1] > 0 and report.summary["speed_up"][1]
    assert "a bound lies above" in (tmp_path / "out" / "contradictions.txt").read_text()
    assert (tmp_path / "out" / "summary.tex").read_text().startswith("Some of these runs contradict")
