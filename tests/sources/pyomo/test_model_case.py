"""A config that names a Pyomo model works wherever an SMPS file does."""

import pytest

import decomp
from tests.conftest import METHODS

MODEL = """
import pathlib
import pyomo.environ as pyo

pathlib.Path(__file__).with_name("has-run").touch()


def stock(price=0.8):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 9)), pyo.Var([3, 7], bounds=(0, None))
    model.short = pyo.Constraint([3, 7], rule=lambda _, demand: model.x + model.y[demand] >= demand)
    model.cost = pyo.Objective(expr=model.x + price * sum(model.y.values()))
    return model, [model.x]


def forgetful():
    return stock()[0]
"""


@pytest.fixture
def config(write, tmp_path):
    (tmp_path / "stock.py").write_text(MODEL)
    return write(model={"file": "stock.py", "function": "stock"}, solver={"name": "highs"})


def load(config, overrides=()):
    return decomp.load_case(config, overrides, plugins=[config.with_name("stock.py")])


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_every_method_solves_it(config, method):
    result = decomp.solve(load(config, {"solver.method": method}))
    assert (result.objective, result.first_stage) == (pytest.approx(3 + 0.8 * 4), {"x": pytest.approx(3)})


def test_the_file_runs_only_as_a_plugin(config, cli):
    assert "add --plugin" in cli("run", config, code=2).stderr
    assert not config.with_name("has-run").exists()
    stages = cli("check", config, "--plugin", "stock.py", "--json").json["stages"]
    assert stages["second"] == {"rows": 2, "columns": 2, "integers": 0}


def test_a_comparison_is_tracked_and_saved(config, cli, store, tmp_path):
    found = cli("compare", config, "--plugin", "stock.py", "--json", "--out", "out").json
    assert [(run["method"], run["objective"]) for run in found["runs"]] == [
        (method, pytest.approx(6.2)) for method in METHODS[:2]
    ]
    assert found["bounds_agree"] and found["run_id"] and (tmp_path / "out" / "report.html").exists()


def test_a_checkpoint_resumes_only_the_same_model(config, tmp_path):
    case, file = load(config, {"solver.method": "benders"}), tmp_path / "run.npz"
    assert decomp.solve(case, checkpoint=file, callback=lambda line: True).status == "interrupted"
    with pytest.raises(decomp.InputError, match="another case"):
        decomp.solve(load(config, {"model.arguments.price": 0.9}), checkpoint=file, resume=True)
    result = decomp.solve(case, checkpoint=file, resume=True)
    assert result.objective == pytest.approx(6.2) and "Resumed" in " ".join(result.notes)


def test_a_study_sweeps_its_arguments_and_notices_a_changed_file(config, cli, store, tmp_path):
    (tmp_path / "study.yaml").write_text("cases: [case.yaml]\ngrid: {model.arguments.price: [0.4, 2]}")
    command = "study", "study.yaml", "--plugin", "stock.py", "--json"
    assert [cell["objective"] for cell in cli(*command).json["cells"]] == pytest.approx([4, 7])
    assert cli(*command).stderr.count("done before") == 2
    (tmp_path / "stock.py").write_text(MODEL.replace("expr=model.x", "expr=1 + model.x"))
    assert [cell["objective"] for cell in cli(*command).json["cells"]] == pytest.approx([5, 8])


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"model.function": "stok"}, "defines no function `stok`"),
        ({"model.arguments.cost": 1}, "model.arguments: .*'cost'"),
        ({"model.function": "forgetful"}, "return the model and its first-stage variables"),
    ],
)
def test_slips_are_named(config, overrides, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.solve(load(config, overrides))


def test_a_plugin_that_does_nothing_is_refused(config, write):
    with pytest.raises(decomp.InputError, match="registers no method and no cut rule"):
        load(write(load=[1], grid={"price": 1}))


@pytest.mark.parametrize(
    ("count", "method", "cost", "reason"),
    [(8, "monolithic", 7 + 0.8, "so few scenarios"), (20, "benders", 9 + 0.8 * 66, "20 scenarios share one first")],
)
def test_auto_counts_its_scenarios(write, tmp_path, count, method, cost, reason):
    text = MODEL.replace("[3, 7]", f"range(1, {count + 1})")
    text = text.replace("bounds=(0, 9)", "within=pyo.Integers, bounds=(0, 9)")
    (tmp_path / "stock.py").write_text(text)
    result = decomp.solve(load(write(model={"file": "stock.py", "function": "stock"})))
    assert (result.method, result.objective) == (method, pytest.approx(cost))
    assert reason in " ".join(result.notes)


UNEQUAL = """
import pyomo.environ as pyo


def stock(chance, prices, is_stated, scenarios=2, seed=0):
    model, chances = pyo.ConcreteModel(), {9: chance, 4: 1 - chance}
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var([4, 9], bounds=(0, None))
    if is_stated:
        model.probability = pyo.Param([9, 4], initialize=chances)
    model.short = pyo.Constraint([4, 9], rule=lambda _, demand: model.x + model.y[demand] >= demand)
    model.cost = pyo.Objective(expr=model.x + sum(chances[d] * own * model.y[d] for d, own in zip([4, 9], prices)))
    return model, [model.x]
"""


@pytest.mark.parametrize(
    ("chance", "prices", "is_stated", "values"),
    [(0.1, [3, 3], True, (0.35, 1.0)), (0.5, [5.4, 0.6], True, (1.75, 0.8)), (0.1, [3, 3], False, (1.75, 0.8))],
)
def test_probabilities_are_stated_or_their_guess_is(write, tmp_path, chance, prices, is_stated, values):
    """All three are one linear program, whose optimum is 5.5."""
    (tmp_path / "stock.py").write_text(UNEQUAL)
    arguments = {"chance": chance, "prices": prices, "is_stated": is_stated}
    model = {"file": "stock.py", "function": "stock", "arguments": arguments}
    result = decomp.solve(load(write(model=model, analysis={"uncertainty": True})))
    found = [result.uncertainty[f"value_of_{name}"] for name in ("stochastic_solution", "perfect_information")]
    assert found == pytest.approx(values)
    assert ("were taken to be equal" in " ".join(result.warnings)) != is_stated
