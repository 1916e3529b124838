"""Other people's two-stage problems: every method against SciPy's optimum of the extensive form."""

import os

import pandas as pd
import pyomo.environ as pyo
import pytest

import decomp
from experiments.examples import depots, farmer
from tests.conftest import require_gurobi, shared, slow_after
from tests.random_programs import random_program

SEEDS = range(int(os.environ.get("DECOMP_SEEDS", 3)))
GAP = 1e-4


def assert_reaches(found, optimum):
    if optimum is None:
        assert found.status == "infeasible"
        return
    slack = 1e-5 * (1 + abs(optimum))
    assert found.status == "optimal"
    assert optimum - slack <= found.objective <= optimum + GAP * abs(found.objective) + slack
    assert max([found.lower_bound, *found.history["bound"].dropna()]) <= optimum + slack


def solved(path, **settings):
    keys = {"name": "highs", "time_limit": 60} | settings
    return decomp.solve(decomp.load_case(path, {f"solver.{key}": value for key, value in keys.items()}))


@pytest.mark.parametrize("seed", slow_after(1, SEEDS))
@pytest.mark.parametrize("integer_recourse", [False, True])
@pytest.mark.parametrize("first", ["continuous", "mixed", "binary"])
def test_every_method_reaches_the_optimum(tmp_path, first, integer_recourse, seed):
    program = random_program([seed, integer_recourse, len(first)], first, integer_recourse)
    optimum, path = program.optimum(), program.smps(tmp_path)
    model, first_stage = program.pyomo(copies=seed % 2)
    for method in ("monolithic", "lagrangian"):
        assert_reaches(solved(path, method=method), optimum)
    assert_reaches(decomp.lagrangian(model, first_stage, solver="highs", time_limit=60), optimum)
    if integer_recourse and first != "binary":
        with pytest.raises(decomp.InputError, match=r"`x\d`, which is not binary.*lagrangian"):
            solved(path, method="benders")
    else:
        assert_reaches(solved(path, method="benders"), optimum)
        assert_reaches(decomp.benders(model, first_stage, solver="highs", time_limit=60), optimum)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("first", "integer_recourse"), [("continuous", False), ("mixed", False), ("binary", True)])
def test_sampling_and_the_level_method_keep_the_bound(tmp_path, first, integer_recourse, seed):
    program = random_program([seed, 7], first, integer_recourse, width=4 if integer_recourse else 9, count=45)
    optimum, strategies = program.optimum(), {"stabilisation": "auto" if first == "continuous" else "level"}
    assert_reaches(solved(program.smps(tmp_path), method="benders", benders=strategies), optimum)
    assert_reaches(decomp.benders(*program.pyomo(), solver="highs", strategies=strategies), optimum)


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_integer_recourse_and_random_matrices_on_the_other_solvers(solver):
    require_gurobi() if solver == "gurobi" else pytest.importorskip("pyscipopt")
    programs = (random_program(seed, "binary", True) for seed in range(99))
    program = next(found for found in programs if found.W.std(axis=0).max() > 0.01 and found.optimum() is not None)
    for method in (decomp.benders, decomp.lagrangian):
        assert_reaches(method(*program.pyomo(), solver=solver), program.optimum())


@pytest.mark.parametrize("method", [decomp.benders, decomp.lagrangian])
def test_integer_recourse_with_squares(method):
    model = pyo.ConcreteModel()
    model.open, model.vans = pyo.Var(within=pyo.Binary), pyo.Var([0, 1], within=pyo.NonNegativeIntegers)
    model.short = pyo.Var([0, 1], bounds=(0, 9))
    model.need = pyo.Constraint([0, 1], rule=lambda m, s: 2 * m.vans[s] + m.short[s] >= (3, 6.5)[s])
    model.depot = pyo.Constraint([0, 1], rule=lambda m, s: m.vans[s] <= 2.5 * m.open)
    model.cost = pyo.Objective(expr=4 * model.open + sum(3 * model.vans[s] + model.short[s] ** 2 for s in (0, 1)))
    assert_reaches(method(model, [model.open], solver="highs"), 4 + (3 + 1) + (6 + 2.5**2))


def test_like_blocks_share_a_model_and_tied_copies_a_column():
    program = random_program(0, count=30)
    model, first_stage = program.pyomo(copies=True)
    whole, parts = decomp.compare_model(model, first_stage[0], solver="highs")
    for result in (whole, parts):
        assert_reaches(result, program.optimum())
    assert len(parts.first_stage) == 3
    assert parts.model_sizes["master"]["variables"] < 3 + 30
    assert {x[0].value for x in first_stage} == {first_stage[0][0].value}
    assert pyo.value(model.cost) == pytest.approx(min(whole.objective, parts.objective))


def test_a_cut_rule_still_sees_every_copy_that_was_named():
    class Watch:
        def cuts(self, state, point):
            widths.add(len(point))
            return []

    widths, program = set(), random_program(0, count=2)
    decomp.benders(*program.pyomo(copies=True), solver="highs", cut_rules=[Watch()])
    assert widths == {6}


def test_a_compared_model_is_logged_as_a_case_is(store):
    model = farmer.build()
    results = decomp.compare_model(model, [model.acres])
    assert [result.method for result in results] == ["monolithic", "benders"]
    assert [result.objective for result in results] == pytest.approx([108_390] * 2)
    assert results[0].solver == results[1].solver
    with pytest.raises(decomp.InputError, match=r"track\(\*results\)"):
        decomp.track(results)
    parent = store.get_run(decomp.track(*results))
    assert parent.data.metrics["speed_up"] == pytest.approx(results[0].seconds / results[1].seconds)
    assert parent.data.tags["bounds_agree"] == "true"
    assert store.get_run(results[1].run_id).data.metrics["upper_bound"] >= 108_390 - 1e-3


def test_dual_decomposition_of_squares_and_binaries_agrees_with_benders():
    results = [method(model := depots.build(), [model.is_open]) for method in (decomp.benders, decomp.lagrangian)]
    assert results[1].status == "optimal"
    assert results[1].objective == pytest.approx(results[0].objective, rel=2 * GAP)


def test_dual_decomposition_refuses_a_first_stage_without_bounds():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(within=pyo.NonNegativeIntegers)
    model.link, model.cost = pyo.Constraint(expr=model.y >= -model.x), pyo.Objective(expr=model.x + 2 * model.y)
    with pytest.raises(decomp.InputError, match=r"`x` has no lower bound.*monolithic"):
        decomp.lagrangian(model, [model.x])


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("pgp2.cor", 447.3244), ("farmer.cor", -108_390), ("pltexpA2_6.smps", -9.479354), ("sslp_5_25_50.cor", -121.6)],
)
def test_published_optima(name, optimum):
    assert_reaches(solved(shared(f"data/smps/{name}"), method="benders"), optimum)


def test_blocks_of_unequal_size_resume_from_a_checkpoint(tmp_path):
    keys = {"scenarios.draw.count": 40, "solver.name": "highs", "solver.method": "benders"}
    case, path = decomp.load_case(shared("data/smps/storm.cor"), keys), tmp_path / "checkpoint.npz"
    stopped = decomp.solve(case, checkpoint=path, callback=lambda line: line.iteration >= 3)
    resumed = decomp.solve(case, checkpoint=path, resume=True)
    assert (stopped.status, resumed.status) == ("interrupted", "optimal")
    assert stopped.lower_bound <= resumed.history["bound"].iloc[0] <= resumed.objective
    assert "grouped otherwise" not in " ".join(resumed.notes)


def test_the_race_of_simplex_and_interior_point_ends_at_simplexs_optimum():
    case = decomp.load_case(shared("data/smps/20.cor"), {"scenarios.draw.count": 30, "solver.name": "highs"})
    alone, raced = (decomp.solve(case.with_config("solver", method="monolithic", workers=count)) for count in (1, 2))
    assert raced.model_sizes["monolith"]["nonzeros"] > 100_000
    assert_reaches(raced, alone.objective)


def test_the_benchmarks_contenders_agree_and_its_table_marks_stopped_runs():
    from experiments.two_stage import __main__ as benchmark
    from experiments.two_stage import contenders, instances

    pytest.importorskip("pyscipopt")
    instance, folder = instances.Instance("lands3", 20, as_pyomo=True), shared("data/smps")
    runs = [run(instance, folder, 1, 20) for run in (contenders.ours, contenders.highs_alone, contenders.scip_benders)]
    assert [run.objective for run in runs] == pytest.approx([runs[1].objective] * 3, rel=GAP)
    rows = [
        {"case": "a", "seed": seed, "contender": name, "status": status, "seconds": seconds * seed}
        for seed in (1, 2, 3)
        for name, status, seconds in (("bess-decomp", "optimal", 1.0), ("HiGHS alone", "time_limit", 11.0))
    ]
    shown = benchmark.table(pd.DataFrame(rows).assign(method="benders", memory_mb=1.0)).loc["a"]
    assert (shown["bess-decomp"], shown["HiGHS alone"], shown["Ratio"]) == ("2", "over 22", 11)
