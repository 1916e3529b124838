"""Random cases: against enumeration, and method against method. Every solve also passes the audit."""

import os

import numpy as np
import pytest

from tests.conftest import METHODS, methods_for, require_gurobi
from tests.enumeration import optimum
from tests.random_cases import random_config

# A long campaign: DECOMP_SEEDS=2000 pytest tests/site/model/test_agreement.py
SEEDS = int(os.environ.get("DECOMP_SEEDS", 20))


def assert_agree(results, gap):
    assert len({result.status for result in results}) == 1
    assert results[0].status in ("optimal", "infeasible", "unbounded")
    if results[0].status == "optimal":
        best = min(result.objective for result in results)
        assert max(result.lower_bound for result in results) <= best + 1e-6 * abs(best) + 1e-6
        assert max(result.objective for result in results) <= best + 1.01 * gap * abs(best) + 1e-6


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_tiny_cases_match_enumeration(solve, seed):
    config = random_config(seed, tiny=True)
    expected = optimum(config)
    results = [solve(method, **config) for method in METHODS]
    results.append(solve("benders", {"benders": {"mean_copy": False}}, **config))
    for result in results:
        assert result.status == {np.inf: "infeasible", -np.inf: "unbounded"}.get(expected, "optimal")
        if np.isfinite(expected):
            assert result.objective == pytest.approx(expected, rel=2e-6, abs=1e-5)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_methods_agree(solve, seed):
    config = random_config(100 + seed)
    assert_agree([solve(method, {"gap": 1e-4}, **config) for method in methods_for(config)], 1e-4)


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_solvers_agree(solve, seed):
    require_gurobi()
    config = random_config(10_000 + seed)
    runs = [("monolithic", "highs"), *((method, "auto") for method in methods_for(config))]
    assert_agree([solve(method, {"gap": 1e-4, "name": name}, **config) for method, name in runs], 1e-4)
