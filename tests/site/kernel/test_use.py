"""When the kernel runs, what the result says of it, and what its plans look like."""

import subprocess
import sys

import numpy as np
import pytest

import decomp
from decomp.site.kernel.year import KernelYear
from decomp.sources import site
from tests.conftest import CONFIGS, shared

SHIFT = {"load": [10, 10], "grid": {"price": [1, 5]}, "battery": {"power_cost": 12, "energy_cost": 12}}
"""Moving 10 kWh saves 40, and the battery costs 20."""
QUICK = {"analysis.saving": False, "analysis.marginal_prices": False}


def test_auto_takes_the_kernel_for_a_year():
    result = decomp.solve(decomp.load_case(CONFIGS / "shop.yaml"))
    assert (result.status, result.method, result.subproblem_solver) == ("optimal", "benders", "kernel")
    assert "The dispatch kernel solved the subproblems" in result.notes[0]
    assert result.dispatch["marginal_price"].notna().all()


def test_a_year_does_not_wait_for_pyomo():
    code = (
        f"import decomp, sys; decomp.solve(decomp.load_case({str(CONFIGS / 'shop.yaml')!r})); print(list(sys.modules))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "'decomp.site.kernel'" in loaded
    assert "'pyomo" not in loaded


def test_the_answer_does_not_depend_on_the_cores():
    one, three = (decomp.solve(decomp.load_case(CONFIGS / "shop.yaml", QUICK | {"solver.workers": n})) for n in (1, 3))
    assert (one.objective, one.iterations) == (three.objective, three.iterations)
    assert one.dispatch.equals(three.dispatch)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"battery": SHIFT["battery"] | {"simultaneous": "forbid"}}, "does not cover battery.simultaneous: forbid"),
        ({"grid": SHIFT["grid"] | {"schedule": {"power": 10, "penalty": 0}}}, "does not cover grid.schedule"),
        ({"reserve": {"power": 0}}, "does not cover reserve"),
        ({"solver": {"benders": {"kernel": False}}}, "its own rules or settings"),
        ({"solver": {"benders": {"cuts": "single"}}}, "its own rules or settings"),
    ],
)
def test_the_result_says_why_the_lp_solver_ran(solve, changes, words):
    result = solve("benders", **SHIFT | changes)
    assert (result.objective, result.subproblem_solver) == (pytest.approx(40), "highs")
    assert any("The dispatch kernel was not used" in note and words in note for note in result.notes)


def test_without_the_compiled_library(solve, monkeypatch):
    monkeypatch.setattr(site, "library", lambda: None)
    result = solve("benders", **SHIFT)
    assert (result.objective, result.subproblem_solver) == (pytest.approx(40), "highs")
    assert "without a C compiler" in result.notes[0]


def test_a_minimum_charge_that_binds_is_handed_over(solve):
    """Two hours of a day's minimum of 600 are 50. So the bill of 60 is cut by 10, with 2.5 kWh that cost 5."""
    result = solve(
        "benders", **SHIFT | {"start": "2025-01-01", "grid": SHIFT["grid"] | {"minimum_charge": {"day": 600}}}
    )
    assert (result.objective, result.subproblem_solver) == (pytest.approx(55), "highs")
    assert [note for note in result.notes if "kernel" in note] == [
        "The dispatch kernel handed the case to the LP solver, because its plan falls short of the minimum charge."
    ]


def test_the_audit_catches_a_wrong_plan(solve, monkeypatch):
    plan = KernelYear.plan

    def spoiled(self, point, penalty):
        found = plan(self, point, penalty)
        found.flows["discharge"][0, 1] += 1
        return found

    monkeypatch.setattr(KernelYear, "plan", spoiled)
    result = solve("benders", **SHIFT)
    assert (result.objective, result.subproblem_solver) == (pytest.approx(40), "highs")
    assert any("its plan failed the audit" in note for note in result.notes)


def test_a_step_that_cannot_be_served_is_proof_enough(solve):
    config = SHIFT | {"grid": {"price": 1, "import_limit": 12}, "load": [0, 20]}
    result = solve("benders", **config | {"battery": SHIFT["battery"] | {"max_power": 7.9}})
    assert (result.status, result.subproblem_solver) == ("infeasible", "kernel")
    assert result.diagnosis
    result = solve("benders", **config | {"battery": SHIFT["battery"] | {"max_power": 8}})
    assert (result.objective, result.subproblem_solver) == (pytest.approx(20 + 16), "kernel")


def test_a_stopped_run_has_an_audited_plan():
    case = decomp.load_case(CONFIGS / "shop.yaml", QUICK)
    result, best = decomp.solve(case, callback=lambda line: line.iteration >= 3), decomp.solve(case)
    assert (result.status, result.iterations, len(result.dispatch)) == ("interrupted", 3, 8760)
    assert result.objective > best.objective


def test_the_plan_is_calm(solve):
    """24 kWh go in over six cheap hours and out over three dear ones. A spike sets the power far above that."""
    battery = {"power_cost": 0.1, "energy_cost": 0.1, "min_power": 20, "max_energy": 24, "start": 0}
    result = solve("benders", load=[30] * 9, grid={"price": [1] * 6 + [5] * 3}, battery=battery)
    assert result.subproblem_solver == "kernel"
    assert (result.dispatch["charge"] - result.dispatch["discharge"]).tolist() == pytest.approx([4] * 6 + [-8] * 3)


def test_demand_intervals_of_several_steps(solve):
    """A week of noisy five-minute readings, metered by the quarter hour."""
    random = np.random.default_rng(5)
    shape = np.maximum(np.sin(np.arange(2016) / 288 * 2 * np.pi), 0)
    config = {
        "start": "2025-05-05",
        "step_minutes": 5,
        "load": ((40 + 60 * shape**4) * random.uniform(0.8, 1.2, 2016)).tolist(),
    }
    config["grid"] = {"price": 0.12, "demand_charges": [{"price": 18}], "demand_minutes": 15}
    config["battery"] = {"power_cost": 0.1, "energy_cost": 0.08, "charge_efficiency": 0.9}
    result, reference = (solve(method, {"gap": 1e-4}, **config) for method in ("benders", "monolithic"))
    assert result.subproblem_solver == "kernel"
    assert result.lower_bound - 1e-6 <= reference.objective <= result.objective + 1e-6


@pytest.mark.parametrize("name", ["hospital", "monthly-prices", "small-saving", "wind"])
def test_it_covers_reopts_sites(name):
    result = decomp.solve(decomp.load_case(shared(f"data/reopt/{name}.yaml"), QUICK))
    assert (result.status, result.subproblem_solver) == ("optimal", "kernel")
