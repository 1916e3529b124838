"""Idle parts, implied rows, the siting search and the hand-over, against the monolith and by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest

import decomp
from decomp.engine.methods.benders import handing_over
from decomp.engine.methods.benders.idle_parts import parts_of, with_boxed_columns
from decomp.engine.methods.benders.implied_rows import with_implied_rows
from decomp.engine.methods.benders.subproblem import Subproblem
from decomp.engine.program.blocks import partition
from decomp.engine.runtime import Search
from decomp.engine.settings import SolverSettings
from decomp.site.building import build
from decomp.sources.pyomo.reading import read_model
from experiments.families import held_out, tuning
from tests.conftest import CONFIGS, slow_after

SOLVERS = Search(SolverSettings(name="highs")).solvers


def block_of(model, first_stage):
    (block,) = partition(read_model(model, first_stage).program).blocks
    return block.program


def costs_at(program, point, parts=None):
    return Subproblem(program, SOLVERS, parts).solve(np.tile(point, (program.scenarios, 1)), program.inputs)


def test_cuts_with_idle_parts_are_tight_valid_and_stronger():
    case = decomp.load_case(
        CONFIGS / "valley.yaml", {"scenarios.first": 2, "battery.start": 0.5, "battery.min_soc": 0.1}
    )
    (block,) = partition(build(case)[1].program).blocks
    boxed, dice = with_boxed_columns(block.program), np.random.default_rng(0)
    assert np.bincount(parts_of(boxed).of_link).tolist() == [2] * 12

    def random_point():
        return np.repeat(dice.random(12) < 0.3, 2) * np.tile([15, 60], 12) * dice.uniform(0.5, 1.5, 24)

    gained = 0
    for point in (np.zeros(24), random_point(), random_point()):
        plain, priced = costs_at(block.program, point), costs_at(boxed, point, parts_of(boxed))
        assert priced.value == pytest.approx(plain.value)
        for other in (random_point() for _ in range(4)):
            assert (priced.value + priced.slope @ (other - point) <= costs_at(block.program, other).value + 1e-5).all()
            gained += ((priced.slope - plain.slope) @ other).sum()
    assert gained > 0


@pytest.mark.parametrize("family", [tuning.facility_location, tuning.network_design, tuning.supply_chain])
@pytest.mark.parametrize("kind", ["plain", "cvar"])
def test_implied_rows_raise_the_relaxation_and_nothing_else(family, kind):
    program = block_of(*family(3, 1, kind))
    strong, dice = with_boxed_columns(with_implied_rows(program)), np.random.default_rng(1)
    width = program.first_stage.sum()
    for _ in range(4):
        point = (dice.random(width) < 0.6).astype(float)
        assert costs_at(strong, point, parts_of(strong)).value == pytest.approx(costs_at(program, point).value)
    rise = costs_at(strong, np.full(width, 0.3)).value - costs_at(program, np.full(width, 0.3)).value
    assert (rise > 1).all() or family is tuning.supply_chain  # its capacities bind first


def test_a_flow_that_earns_is_not_limited_by_the_demand():
    """Each of two routes may carry 10 once it is built. The demand is only 1, but the first route earns 1 a unit."""
    model = pyo.ConcreteModel()
    model.built, model.flow = pyo.Var(within=pyo.Binary), pyo.Var([0, 1], [0, 1], bounds=(0, None))
    model.limit = pyo.Constraint([0, 1], rule=lambda m, s: sum(m.flow[s, :]) <= 10 * m.built)
    model.demand = pyo.Constraint([0, 1], rule=lambda m, s: sum(m.flow[s, :]) >= 1 + s)
    model.cost = pyo.Objective(expr=3 * model.built + sum(model.flow[s, 1] - model.flow[s, 0] for s in (0, 1)) / 2)
    assert decomp.benders(model, [model.built], solver="highs").objective == pytest.approx(3 - 10)


@pytest.mark.parametrize("kind", ["plain", "cvar", "squares"])
@pytest.mark.parametrize(
    "family", slow_after(1, [tuning.facility_location, tuning.storage_siting, tuning.supply_chain])
)
def test_families_agree_with_the_monolith(family, kind):
    whole, parts = decomp.compare_model(*family(4, 2, kind), solver="highs", gap=1e-3)
    assert (whole.status, parts.status, parts.method) == ("optimal", "optimal", "benders")
    assert parts.lower_bound <= whole.objective * (1 + 1e-7) and whole.lower_bound <= parts.objective * (1 + 1e-7)


@pytest.mark.parametrize("keys", [{}, {"unserved_energy_cost": None, "load.scale": 1.08}, {"battery.min_power": 50}])
def test_the_siting_search(keys):
    whole, parts = decomp.compare(decomp.load_case(CONFIGS / "valley.yaml", keys | {"scenarios.first": 4}))
    assert (whole.status, parts.status) == ("optimal", "optimal")
    assert parts.lower_bound <= whole.objective * (1 + 1e-7) and whole.lower_bound <= parts.objective * (1 + 1e-7)
    assert "tree" not in set(whole.history["phase"]) and len(parts.sites) <= 2


def test_siting_on_a_cluster(cluster):
    case = decomp.load_case(
        CONFIGS / "valley.yaml", {"scenarios.first": 6, "solver.name": "highs", "solver.workers": 2}
    )
    here, there = (decomp.solve(case.with_config("solver", cluster=own)) for own in (None, cluster.address))
    assert (there.method, there.status, there.objective) == ("benders", "optimal", pytest.approx(here.objective))


def test_the_monolith_takes_over_only_under_auto(monkeypatch):
    monkeypatch.setattr(handing_over.Referee, "review", lambda self, *_: handing_over.may_hand_over(self._benders))
    monkeypatch.setattr("decomp.engine.methods.choice.SURE_SCENARIOS", 0)
    results = {}
    for method in ("auto", "benders"):
        model, first_stage = tuning.facility_location(8, 1)
        results[method] = decomp.solve(
            model, first_stage=first_stage, settings={"method": method, "name": "highs", "gap": 3e-3}
        )
    assert [result.method for result in results.values()] == ["monolithic", "benders"]
    assert "The monolith went on from the plan and the bound of Benders" in " ".join(results["auto"].notes)
    assert results["auto"].objective == pytest.approx(results["benders"].objective, rel=3e-3)


def test_siting_with_a_cvar_whose_threshold_is_far_out():
    model = tuning.storage_siting(12, 1, "cvar")
    result = decomp.solve(model[0], first_stage=model[1], settings={"method": "benders", "name": "highs", "gap": 1e-3})
    assert result.status == "optimal" and result.first_stage["threshold"] > 1e5
    assert "master" not in set(result.history["phase"])  # the siting search needed no master MIP to find a bound


def test_a_siting_search_that_loses_hands_over():
    def solved(method):
        model, first_stage = held_out.relief_stocks(7, 1)
        return decomp.solve(model, first_stage=first_stage, settings={"method": method, "name": "highs", "gap": 1e-3})

    auto, whole = solved("auto"), solved("monolithic")
    assert any("The monolith went on" in note for note in auto.notes)
    assert (auto.status, auto.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-3))


def test_parts_with_like_costs_form_blocks_that_share_duals():
    """Of the six steps of the load curve, two last equally long."""
    blocks = partition(read_model(*tuning.capacity_expansion(6, 1, "squares")).program).blocks
    assert sorted(block.program.scenarios for block in blocks) == [6, 6, 6, 6, 12]
    assert all(block.is_certain for block in blocks)


def test_the_tree_refines_the_tangents_of_squares_without_a_range():
    whole, parts = decomp.compare_model(*tuning.supply_chain(8, 1, "squares"), solver="highs", gap=1e-3)
    assert (parts.status, parts.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-3))
    assert parts.lower_bound <= whole.objective * (1 + 1e-7)
    assert "master" not in set(parts.history["phase"])  # the tree closed the gap itself
