"""The search tree over the Benders master, against the monolith and against SciPy."""

import os

import pytest

import decomp
from tests.conftest import CONFIGS
from tests.engine.methods.test_two_stage import assert_reaches, solved
from tests.random_cases import random_config
from tests.random_programs import random_program
from tests.site.model.test_agreement import assert_agree

# A long campaign: DECOMP_SEEDS=300 pytest tests/engine/methods/test_tree.py
SEEDS = range(int(os.environ.get("DECOMP_SEEDS", 6)))
SHORT_DAY = {
    "load": [700, 950, 1300, 1500, 1100, 1400, 900],
    "scenarios.draw.count": 11,
    "solver": {"name": "highs", "gap": 1e-4},
}


@pytest.mark.parametrize("seed", SEEDS)
def test_cases_that_mix_features_agree_with_the_monolith(solve, seed):
    config = random_config(20_000 + seed, sharing=10 + seed % 7)
    assert_agree([solve(method, {"gap": 1e-4}, **config) for method in ("monolithic", "benders")], 1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_general_integers_reach_the_optimum(tmp_path, seed):
    program = random_program([seed, 13], ("mixed", "binary")[seed % 2], width=8, count=12)
    assert_reaches(solved(program.smps(tmp_path), method="benders"), program.optimum())


def test_ten_units_need_branching_and_agree_with_the_monolith():
    whole, parts = decomp.compare(decomp.load_case(CONFIGS / "fleet-10.yaml", SHORT_DAY))
    assert_agree([whole, parts], 1e-4)
    assert (parts.history["phase"] == "tree").sum() > 1


def test_a_run_that_is_stopped_in_the_tree_has_a_plan_and_resumes(tmp_path):
    case = decomp.load_case(CONFIGS / "fleet-10.yaml", SHORT_DAY | {"solver.method": "benders"})
    stopped = decomp.solve(case, checkpoint=tmp_path / "state", callback=lambda line: line.phase == "tree")
    assert stopped.status == "interrupted"
    resumed = decomp.solve(case, checkpoint=tmp_path / "state", resume=True)
    assert resumed.status == "optimal"
    assert stopped.lower_bound <= resumed.objective <= stopped.objective * (1 + 1e-9)
