"""Every strategy and shortcut keeps the answer and the bound."""

import numpy as np
import pytest

import decomp
from tests.conftest import CONFIGS, require_gurobi, require_size_limited_gurobi
from tests.random_cases import random_config
from tests.site.model.test_agreement import assert_agree

TEXTBOOK = {"cuts": "single", "stabilisation": "none"}
TEXTBOOK |= dict.fromkeys(["lp_phase", "polish", "reuse_duals", "mean_copy"], False)
STRATEGIES = [
    TEXTBOOK,
    {"cuts": "single"},
    {"cuts": "multi", "mean_copy": False},
    {"stabilisation": "trust_region", "mean_copy": False},
    {"pareto": True, "mean_copy": False},
    {"lp_phase": False, "mean_copy": False},
    {"polish": False},
]


def uncertain_day(seed, count=48, prices=True, hard=False):
    """Six hours under one commitment, with enough scenarios to be sampled and very unequal weights."""
    rng = np.random.default_rng(seed)
    units = [
        {"name": "A", "min_power": 20, "max_power": 60, "cost_linear": 9, "cost_quadratic": 0.02, "cost_no_load": 60},
        {"name": "B", "min_power": 10, "max_power": 40, "cost_linear": 14, "cost_no_load": 50, "startup_cost": 40},
    ]
    return {
        "load": (np.tile([30, 45, 80, 95, 70, 40], count) * rng.uniform(0.8, 1.2, 6 * count)).tolist(),
        "grid": {"price": rng.uniform(-5, 40, 6 * count).tolist() if prices else 16, "import_limit": 20},
        "generators": [unit | {"min_up_hours": 2, "ramp_up": 25} for unit in units],
        "battery": {"power_cost": 8, "energy_cost": 12, "charge_efficiency": 0.9},
        "scenarios": {"hours": 6, "commitment": "shared", "weights": (rng.random(count) ** 4).round(3).tolist()},
        "unserved_energy_cost": None if hard else 200,
    }


@pytest.mark.parametrize("strategies", STRATEGIES, ids=str)
def test_each_strategy_agrees_with_the_monolith(solve, strategies):
    for config in (uncertain_day(1, count=4), uncertain_day(2, count=3, prices=False, hard=True), random_config(3)):
        runs = [
            solve("monolithic", {"gap": 1e-4}, **config),
            solve("benders", {"gap": 1e-4, "benders": strategies}, **config),
        ]
        assert_agree(runs, 1e-4)


@pytest.mark.parametrize(("prices", "hard"), [(True, False), (False, False), (True, True), (False, True)])
def test_sampling_and_shared_duals_keep_the_bound(solve, prices, hard):
    config = uncertain_day(7, prices=prices, hard=hard)
    whole, decomposed = solve("monolithic", **config), solve("benders", {"gap": 1e-5}, **config)
    assert_agree([whole, decomposed], 1e-5)
    assert decomposed.history["bound"].max() <= whole.objective + 1e-6
    assert decomposed.subproblems_solved < 0.6 * 48 * decomposed.iterations


def test_the_same_settings_give_the_same_answer(solve):
    first, second = (solve("benders", {"workers": 2, "gap": 1e-4}, **uncertain_day(3)) for _ in range(2))
    assert (first.objective, first.lower_bound, first.iterations) == (
        second.objective,
        second.lower_bound,
        second.iterations,
    )
    assert first.dispatch.equals(second.dispatch)


def test_one_tree_with_lazy_cuts_on_gurobi(solve):
    require_gurobi()
    config = uncertain_day(4, count=6)
    lazy = solve("benders", {"name": "gurobi", "gap": 1e-4, "benders": {"single_tree": True}}, **config)
    assert_agree([solve("monolithic", **config), lazy], 1e-4)


@pytest.mark.slow
def test_a_licence_outgrown_mid_run_keeps_its_cuts(write):
    require_size_limited_gurobi()
    config = uncertain_day(5, count=450, prices=False) | {"solver": {"benders": {"cuts": "multi"}}}
    result = decomp.solve(decomp.load_case(write(**config), ["solver.method=benders"]))
    reference = decomp.solve(decomp.load_case(write(**config), ["solver.name=highs", "solver.benders.cuts=grouped"]))
    assert_agree([result, reference], 1e-4)
    assert (result.solver, "size limit" in " ".join(result.notes)) == ("highs", True)
    assert result.model_sizes["master"]["rows"] > 450


def test_auto_leaves_a_large_fleet_with_few_scenarios_to_the_monolith():
    case = decomp.load_case(CONFIGS / "fleet-10.yaml", ["scenarios.draw.count=5", "solver.gap=0.05"])
    assert decomp.solve(case).method == "monolithic"


@pytest.mark.parametrize(("count", "method"), [(50, "monolithic"), (400, "benders")])
def test_auto_decomposes_a_linear_program_only_if_it_is_large(solve, count, method):
    day = {"load": [10] * 24, "grid": {"price": [1, 5] * 12}, "battery": {"power_cost": 12, "energy_cost": 12}}
    day["scenarios"] = {"draw": {"count": count, "seed": 1, "noise": {"load": 0.1}}}
    assert solve("auto", {"benders": {"kernel": False}}, **day).method == method
    assert solve("auto", **day).subproblem_solver == "kernel"


def test_auto_says_what_it_chose(solve):
    for count, method in ((1, "monolithic"), (48, "benders")):
        result = solve("auto", {"gap": 1e-3}, **uncertain_day(1, count))
        assert (result.method, method in result.notes[0]) == (method, True)


@pytest.mark.parametrize("method", ["monolithic", "benders"])
def test_scip(method):
    pytest.importorskip("pyscipopt")
    result = decomp.solve(
        decomp.load_case(CONFIGS / "utility-base.yaml", ["solver.name=scip", f"solver.method={method}"])
    )
    assert (result.solver, result.linearised) == ("scip", method == "benders")
    assert result.lower_bound * (1 - 1e-7) <= 92563.3945 == pytest.approx(result.objective, rel=1e-4)


def test_drawn_scenarios_are_seeded_and_have_the_stated_noise():
    def load(*overrides):
        return decomp.load_case(CONFIGS / "noisy-day.yaml", overrides)

    large = load("scenarios.draw.count=4000")
    noise = large.load / large.whole_series["load"] - 1
    assert noise.std() == pytest.approx(0.036, rel=0.03)
    assert np.corrcoef(noise[:, 1:].ravel(), noise[:, :-1].ravel())[0, 1] == pytest.approx(0.86, abs=0.01)
    assert (load("scenarios.draw.noise.price=0.2").load == large.load[:200]).all()
    assert not (load("scenarios.draw.seed=2").load == large.load[:200]).any()


@pytest.mark.parametrize("name", ["utility-base", "utility-penalty-10", "community-switchable"])
def test_the_master_of_one_day_holds_only_sizes_and_commitment(name):
    whole, parts = decomp.compare(decomp.load_case(CONFIGS / f"{name}.yaml", ["solver.name=highs"]))
    assert_agree([whole, parts], 1e-4)
    if name == "utility-penalty-10" and parts.versions["highspy"].startswith("1.15."):
        pytest.xfail("on HiGHS 1.15 the cuts stall on this case, and the master takes a copy")
    assert "copy" not in " ".join(parts.notes)
    sizes = parts.model_sizes
    assert sizes["master"]["variables"] <= sizes["monolith"]["variables"] - 3 * 24  # no charge, discharge or energy


@pytest.mark.parametrize(("count", "asked", "held"), [(4, None, True), (4, False, False), (1, True, True)])
def test_the_result_says_when_the_master_holds_a_copy(solve, count, asked, held):
    config = uncertain_day(2, count=count, prices=False)
    assert ("copy" in " ".join(solve("benders", {"benders": {"mean_copy": asked}}, **config).notes)) == held
