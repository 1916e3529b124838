"""The statistics of sampling, against published figures and hand arithmetic."""

import numpy as np
import pytest
from scipy import stats

import decomp
from decomp.analysis import sampling
from tests.conftest import CONFIGS, ROOT, shared

STOCK = """
import numpy as np
import pyomo.environ as pyo

def build(scenarios=50, seed=0):
    '''Two towns with demands that are uniform up to 10. Stock costs 1 for each, and a shortfall 4.'''
    demand = np.random.default_rng(seed).uniform(0, 10, (scenarios, 2))
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(bounds=(0, 10))
    m.late = pyo.Var(range(2), range(scenarios), bounds=(0, None))
    m.enough = pyo.Constraint(m.late.index_set(), rule=lambda m, town, s: m.stock + m.late[town, s] >= demand[s, town])
    m.cost = pyo.Objective(expr=2 * m.stock + 4 * sum(m.late.values()) / scenarios)
    return m, [m.stock]

def listed():
    return build(3)

def farm():
    from experiments.examples.farmer import build
    model = build()
    return model, [model.acres]
"""


@pytest.fixture
def solve_model(tmp_path, write, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    (plugin := tmp_path / "stock.py").write_text(STOCK)

    def solve_model(function, **analysis):
        config = write(model={"file": "stock.py", "function": function}, analysis=analysis, solver={"name": "highs"})
        return decomp.solve(decomp.load_case(config, plugins=[plugin]))

    return solve_model


def test_students_interval():
    values = [3.0, 4.0, 8.0, 5.0]
    low, high = stats.t.interval(0.95, 3, np.mean(values), stats.sem(values))
    assert sampling.interval(values) == pytest.approx({"mean": 5, "low": low, "high": high})


def test_birge_and_louveauxs_farmer(solve_model):
    found = solve_model("farm", uncertainty=True).uncertainty
    assert found["value_of_stochastic_solution"] == pytest.approx(1150)
    assert found["value_of_perfect_information"] == pytest.approx(7015.6, abs=0.05)


def test_a_model_whose_true_optimum_is_known(solve_model):
    """A stock x costs 2x + 0.4·(10 − x)², which is 17.5 at best. With foresight it is the larger demand."""
    result = solve_model("build", uncertainty=True, out_of_sample=3000, replications=12)
    stock, found = result.first_stage["stock"], result.uncertainty
    true_cost, repeated = 2 * stock + 0.4 * (10 - stock) ** 2, found["replications"]
    assert found["out_of_sample"]["low"] < true_cost < found["out_of_sample"]["high"] < 1.02 * true_cost
    assert repeated["optimum"]["low"] < 17.5 and true_cost - 17.5 < repeated["gap"]["high"] < 0.6
    demand = np.random.default_rng(0).uniform(0, 10, (50, 2))
    assert (found["scenarios"], found["cost_with_foresight"]) == (50, pytest.approx(2 * demand.max(axis=1).mean()))


def test_what_a_model_must_state(solve_model):
    with pytest.raises(decomp.InputError, match=r"analysis.replications: .*`listed` the whole numbers `scenarios`"):
        solve_model("listed", replications=3)
    result = solve_model("listed", uncertainty=True)
    assert result.status == "optimal" and "could have 2 or 3 scenarios" in result.warnings[0]


def test_the_newsvendor(cli):
    """Foresight earns 3 on every paper that is asked for."""
    keys = "--set", "analysis={uncertainty: true, out_of_sample: 2000, duals: true}"
    done = cli("run", CONFIGS / "newsvendor.cor", "--no-track", "--out", "out", *keys)
    assert "Value of perfect information" in done.stdout and "On 2,000 fresh scenarios" in done.stdout
    case = decomp.load_case(CONFIGS / "newsvendor.cor", [keys[1]])
    found = decomp.solve(case).uncertainty
    assert found["cost_with_foresight"] == pytest.approx(3 * case.scenarios.weights @ [40, 60, 100])
    assert found["out_of_sample"]["low"] < 162 < found["out_of_sample"]["high"]


def test_a_site(solve):
    config = {"load": [10, 10], "grid": {"price": [1, 5]}, "battery": {"power_cost": 12, "energy_cost": 12}}
    draw = {"count": 20, "noise": {"load": 0.2}}
    found = solve(**config, scenarios={"draw": draw}, analysis={"replications": 10}).uncertainty["replications"]
    # The best size is the median load. It costs 40, and 4 for each expected kW beyond it, which is 2·φ(0).
    assert found["optimum"]["low"] < 40 + 8 * stats.norm.pdf(0) < found["decisions"]["high"]
    assert 0 <= found["gap"]["mean"] < found["gap"]["high"] < 2


@pytest.mark.parametrize(
    ("name", "count", "lower", "upper"),
    [
        ("lands3", 500, (225.60, 225.64), (225.619, 225.629)),
        pytest.param("storm", 100, (15_498_583.9, 15_498_731.7), (15_498_720.3, 15_498_758.5), marks=pytest.mark.slow),
    ],
)
def test_linderoth_shapiro_and_wrights_intervals(name, count, lower, upper):
    keys = {"scenarios.draw": {"count": count, "latin_hypercube": True}, "analysis.replications": 6}
    case = decomp.load_case(shared(f"data/smps/{name}.cor"), keys | {"solver": {"name": "highs", "gap": 1e-6}})
    found = decomp.solve(case).uncertainty["replications"]
    assert found["optimum"]["low"] < upper[1] and found["decisions"]["high"] > lower[0]
    assert found["decisions"]["high"] - found["optimum"]["low"] < 2e-3 * upper[1]
