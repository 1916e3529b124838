"""Against objectives that an independent formulation gave on SCIP."""

import json
from pathlib import Path

import pytest

import decomp
from tests.conftest import CONFIGS, METHODS, require_gurobi, require_size_limited_gurobi, shared

REFERENCES = json.loads(Path(__file__).with_name("references.json").read_text())["cases"]


def solved(name, /, **settings):
    path = CONFIGS / name if (CONFIGS / name).exists() else shared(f"cases/{name}")
    overrides = REFERENCES[name].get("set", []) + [f"solver.{key}={value}" for key, value in settings.items()]
    result, reference = decomp.solve(decomp.load_case(path, overrides)), REFERENCES[name]
    gap = result.case.config.solver.gap
    assert result.status == "optimal"
    assert result.gap <= gap
    assert result.lower_bound <= reference["objective"] + 1e-3
    assert reference["lower_bound"] * (1 - 1e-7) <= result.objective <= reference["objective"] / (1 - gap)
    return result


RUNS = [(name, method) for name in REFERENCES for method in METHODS[:2]] + [("island.yaml", "lagrangian")]
SLOW = [("island.yaml", "benders"), ("ten-units.yaml", "benders")]


@pytest.mark.parametrize(
    ("name", "method"), [pytest.param(*run, marks=[pytest.mark.slow] * (run in SLOW)) for run in RUNS]
)
def test_reference_on_highs(name, method):
    result = solved(name, method=method, name="highs")
    assert result.method == method
    if method == "benders" and name in ("island.yaml", "ten-units.yaml"):
        assert "Cuts alone had stopped closing the gap" in " ".join(result.notes)


@pytest.mark.parametrize("method", METHODS[:2])
def test_community_runs_on_gurobi(method):
    require_gurobi()
    result = solved("community-1.yaml", method=method)
    assert (result.solver, result.linearised) == ("gurobi", method == "benders")
    assert result.power_capacity == pytest.approx(78.02, rel=0.01)


def test_monolith_over_the_licence_falls_back_and_says_so():
    require_size_limited_gurobi()
    result = solved("utility-six-units.yaml", method="monolithic")
    assert (result.solver, result.linearised) == ("highs", True)
    assert "licence's size limit" in " ".join(result.notes)


def test_gurobi_by_name_never_falls_back():
    require_size_limited_gurobi()
    with pytest.raises(decomp.SolverError, match=r"solver\.name is gurobi.*size limit"):
        solved("utility-six-units.yaml", method="monolithic", name="gurobi")


@pytest.mark.parametrize("count", [10, 14])
@pytest.mark.parametrize("kind", ["penalty", "constrained"])
def test_many_switchable_loads_close_by_both_methods(kind, count):
    results = decomp.compare(decomp.load_case(CONFIGS / f"utility-{kind}-{count}.yaml", ["solver.time_limit=100"]))
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert max(result.lower_bound for result in results) <= min(result.objective for result in results)
