"""`decomp.benders` on models with no battery in them."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunction
from pyomo.network import Arc, Port
from scipy.optimize import minimize

import decomp
from experiments.examples import depots, farmer
from tests.conftest import require_gurobi


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        require_gurobi()
    return request.param


def test_farmer(solver):
    model = farmer.build()
    solution = decomp.benders(model, first_stage=[model.acres], solver=solver)
    assert (solution.status, solution.blocks) == ("optimal", 9)
    assert solution.objective == pytest.approx(108_390) == pyo.value(model.profit)
    assert solution.lower_bound - 1e-6 <= 108_390 <= solution.upper_bound + 1e-6
    assert [acres.value for acres in model.acres.values()] == pytest.approx([170, 80, 250])


def depots_by_enumeration():
    def operating(is_open, demand):
        capacity = np.multiply(depots.CAPACITY, is_open)
        if capacity.sum() < sum(demand):
            return np.inf
        return minimize(
            lambda x: x @ np.ravel(depots.HAULAGE) + depots.CONGESTION * (x.reshape(4, 3).sum(1) ** 2).sum(),
            np.ones(12),
            bounds=[(0, None)] * 12,
            constraints=[
                {"type": "eq", "fun": lambda x: x.reshape(4, 3).sum(0) - demand},
                {"type": "ineq", "fun": lambda x: capacity - x.reshape(4, 3).sum(1)},
            ],
            tol=1e-10,
        ).fun

    return min(
        np.dot(depots.OPENING, is_open) + np.mean([operating(is_open, demand) for demand in depots.DEMANDS])
        for is_open in itertools.product([0, 1], repeat=4)
    )


@pytest.mark.parametrize("strategies", [{}, {"single_tree": True}, {"lp_phase": False, "single_tree": True}])
def test_depots_match_enumeration(solver, strategies):
    model, expected = depots.build(), depots_by_enumeration()
    solution = decomp.benders(model, [model.is_open], solver=solver, strategies=strategies)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(expected, rel=1e-4)
    assert solution.bound <= expected + 1e-4
    assert any("lazy cuts" in note for note in solution.notes) == (bool(strategies) and solver == "highs")


def two_variables():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(bounds=(0, None))
    return model


def test_a_free_first_stage_far_from_zero_with_a_constant_and_a_fixed_variable(solver):
    model = two_variables()
    model.target = pyo.Var(within=pyo.Integers, initialize=-3_000_000)
    model.target.fix()
    model.unused = pyo.Var(within=pyo.Binary)
    model.miss = pyo.Constraint([-1, 1], rule=lambda m, sign: m.y >= sign * (m.x - m.target))
    model.cost = pyo.Objective(expr=2 * model.y + model.x + 3_000_007)
    assert decomp.benders(model, model.x, solver=solver).objective == pytest.approx(7)
    assert (model.x.value, model.unused.value) == (pytest.approx(-3e6), None)


def test_squares_in_both_stages(solver):
    model = two_variables()
    model.short = pyo.Constraint(expr=model.y >= 10 - model.x)
    model.gain = pyo.Objective(expr=-((model.x - 2) ** 2) - 3 * model.y**2, sense=pyo.maximize)
    solution = decomp.benders(model, [model.x], solver=solver, gap=1e-6)
    assert solution.objective == pytest.approx(-48, rel=1e-6)  # x = 8 and y = 2
    assert solution.bound >= -48


@pytest.mark.parametrize(
    ("constraint", "cost", "status"),
    [
        (lambda m: m.y <= m.x, lambda m: m.x - 2 * m.y, "unbounded"),
        (lambda m: m.y >= m.x, lambda m: -m.y, "unbounded"),
        (lambda m: m.y <= -1, lambda m: m.x + m.y, "infeasible"),
    ],
)
def test_no_optimum(solver, constraint, cost, status):
    model = two_variables()
    model.rule, model.cost = pyo.Constraint(rule=constraint), pyo.Objective(rule=cost)
    solution = decomp.benders(model, [model.x], solver=solver)
    assert (solution.status, solution.objective, solution.bound, model.x.value) == (status, None, None, None)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda m: (setattr(m.y, "domain", pyo.Integers), m.add_component("link", pyo.Constraint(expr=m.y >= m.x))),
            "integer recourse depends on `x`, which is not binary.*lagrangian",
        ),
        (lambda m: m.add_component("curve", pyo.Constraint(expr=m.x * m.y <= 1)), "`curve` is not linear"),
        (lambda m: m.cost.set_value(m.x * m.y), "multiplies `x` by `y`"),
        (lambda m: m.cost.set_value(-(m.y**2)), "not convex in `y`"),
        (lambda m: m.cost.set_value(pyo.exp(m.y)), "not linear or quadratic in `y`"),
        (lambda m: m.cost.deactivate(), "0 active objectives"),
        (lambda m: m.add_component("logic", pyo.LogicalConstraint(expr=pyo.BooleanConstant(True))), "`logic`"),
    ],
)
def test_what_cannot_be_solved_exactly_is_refused_by_name(spoil, message):
    model = two_variables()
    model.cost = pyo.Objective(expr=model.y)
    spoil(model)
    with pytest.raises(decomp.InputError, match=message):
        decomp.benders(model, [model.x])


def need_three():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(2), bounds=(0, 1)), pyo.Var(range(2), bounds=(0, None))
    model.need = pyo.Constraint(expr=sum(model.x.values()) + model.y[0] >= 3)
    model.cost = pyo.Objective(expr=sum(model.x.values()) + 2 * model.y[0])
    return model


@pytest.mark.parametrize(
    "first_stage", [lambda m: [m.x[:]], lambda m: m.x[:], lambda m: m.x.values(), lambda m: {"x": m.x}]
)
def test_the_forms_of_a_first_stage(first_stage):
    model = need_three()
    assert decomp.benders(model, first_stage(model)).objective == pytest.approx(4)


def test_a_zero_coefficient_and_a_row_without_a_side(solver):
    model = need_three()
    model.night = pyo.Constraint(expr=sum(sun * model.y[t] for t, sun in enumerate([1, 0])) <= 9)
    model.open = pyo.Constraint(expr=model.x[0] + model.y[0] <= float("inf"))
    assert decomp.benders(model, [model.x], solver=solver).objective == pytest.approx(4)
    assert model.y[1].value == 0


def test_sos_by_suffix_and_kernel_models_are_refused():
    model = need_three()
    model.sosno, model.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
    for place, variable in model.x.items():
        model.sosno[variable], model.ref[variable] = 1, place
    with pytest.raises(decomp.InputError, match="`sosno` declares SOS"):
        decomp.benders(model, [model.x])
    block = pyomo.kernel.block()
    block.x = pyomo.kernel.variable()
    with pytest.raises(decomp.InputError, match=r"pyomo\.kernel"):
        decomp.benders(block, [block.x])


def test_a_cut_rule_sees_only_the_first_stage():
    class Recording:
        def cuts(self, state, point):
            seen.append(state.upper.tolist())
            return []

    model, seen = pyo.ConcreteModel(), []
    model.given, model.x, model.y = pyo.Var(initialize=3), pyo.Var(bounds=(0, 7)), pyo.Var(bounds=(0, None))
    model.given.fix()
    model.need = pyo.Constraint(expr=model.x + model.y >= model.given)
    model.cost = pyo.Objective(expr=model.x + 2 * model.y)
    assert decomp.benders(model, [model.x], cut_rules=[Recording()]).objective == pytest.approx(3)
    assert seen[0] == [7]


def piped():
    """A pump's size costs 1. It feeds two towns, which need 4 and 9 and pay 0.75 for what they lack."""
    model = pyo.ConcreteModel()
    model.size = pyo.Var(bounds=(0, 20))
    model.sent, model.got, model.lack = (pyo.Var([4, 9], bounds=(0, None)) for _ in range(3))
    model.pump = Port([4, 9], rule=lambda m, town: {"flow": m.sent[town]})
    model.tap = Port([4, 9], rule=lambda m, town: {"flow": m.got[town]})
    model.pipe = Arc([4, 9], rule=lambda m, town: (m.pump[town], m.tap[town]))
    model.most = pyo.Constraint([4, 9], rule=lambda m, town: m.sent[town] <= m.size)
    model.need = pyo.Constraint([4, 9], rule=lambda m, town: m.got[town] + m.lack[town] == town)
    model.cost = pyo.Objective(expr=model.size + 0.75 * sum(model.lack.values()))
    return model


@pytest.mark.parametrize("method", [decomp.benders, decomp.lagrangian])
def test_ports_count_once_their_arcs_are_expanded(method):
    model = piped()
    with pytest.raises(decomp.InputError, match=r"Arc `pipe` is not expanded.*network\.expand_arcs"):
        method(model, [model.size])
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    assert method(model, [model.size]).objective == pytest.approx(4 + 0.75 * 5, rel=1e-4)
    assert model.got[9].value == pytest.approx(4, rel=1e-3)


def test_arcs_that_are_switched_off_one_by_one():
    model = piped()
    model.pipe[4].deactivate()
    with pytest.raises(decomp.InputError, match="`pipe`"):
        decomp.benders(model, [model.size])
    model.pipe[9].deactivate()
    assert decomp.benders(model, [model.size]).objective == pytest.approx(0)


@pytest.mark.parametrize(
    ("scheme", "options"), [("finite_difference", {"nfe": 4}), ("collocation", {"nfe": 2, "ncp": 3})]
)
def test_a_continuous_set_counts_once_it_is_discretised(scheme, options):
    """A tank fills evenly to 6 in 2 hours. That takes a rate of 3, and the level's integral is 6."""
    model = pyo.ConcreteModel()
    model.time, model.rate = ContinuousSet(bounds=(0, 2)), pyo.Var(bounds=(0, 10))
    model.level = pyo.Var(model.time)
    model.rise = DerivativeVar(model.level)
    model.filling = pyo.Constraint(model.time, rule=lambda m, t: m.rise[t] == m.rate)
    model.level[0].fix(0)
    model.full = pyo.Constraint(expr=model.level[2] >= 6)
    model.held = Integral(model.time, wrt=model.time, rule=lambda m, t: m.level[t])
    model.cost = pyo.Objective(rule=lambda m: 5 * m.rate + m.held)
    with pytest.raises(decomp.InputError, match=r"ContinuousSet `time` is not discretised.*dae\.collocation"):
        decomp.benders(model, [model.rate])
    pyo.TransformationFactory(f"dae.{scheme}").apply_to(model, **options)
    assert decomp.benders(model, [model.rate]).objective == pytest.approx(5 * 3 + 6)
    assert model.level[1].value == pytest.approx(3)
    model.late = DerivativeVar(model.level, wrt=(model.time, model.time))  # no equation defines it
    with pytest.raises(decomp.InputError, match="DerivativeVar `late` is not discretised"):
        decomp.benders(model, [model.rate])


def test_a_disjunction_counts_once_it_is_reformulated():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.either = Disjunction(expr=[[model.x >= 5], [model.y >= 2]])
    model.cost = pyo.Objective(expr=model.x + 3 * model.y)
    with pytest.raises(decomp.InputError, match="`either"):
        decomp.lagrangian(model, [model.x])
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert decomp.lagrangian(model, [model.x]).objective == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize("kind", [float, np.float64, "parameter"])
@pytest.mark.parametrize(
    ("spoil", "name"),
    [
        (lambda m, nan: m.x[1].setlb(nan), r"x\[1\]"),
        (lambda m, nan: m.y[0].setub(nan), r"y\[0\]"),
        (lambda m, nan: (setattr(m.x[1], "domain", pyo.Binary), m.x[1].setub(nan)), r"x\[1\]"),
        (lambda m, nan: m.x[1].fix(np.nan, skip_validation=True), r"x\[1\]"),
        (lambda m, nan: m.need.set_value(m.x[0] + nan * m.y[0] >= 3), "need"),
        (lambda m, nan: m.need.set_value(m.x[0] + m.y[0] >= nan), "need"),
        (lambda m, nan: m.need.set_value(m.x[0] + m.y[0] == nan), "need"),
        (lambda m, nan: m.need.set_value((None, m.x[0] + m.y[0], nan)), "need"),
        (lambda m, nan: m.need.set_value(m.x[0] + m.y[0] + nan <= 3), "need"),
        (lambda m, nan: m.cost.set_value(m.x[0] + nan * m.y[0]), r"y\[0\]"),
        (lambda m, nan: m.cost.set_value(m.x[0] + nan * m.y[0] ** 2), r"y\[0\]"),
        (lambda m, nan: m.cost.set_value(m.x[0] + nan), "cost"),
    ],
)
def test_nan_is_refused_by_name(spoil, name, kind):
    model = need_three()
    model.gap = pyo.Param(initialize=1, mutable=True)
    spoil(model, model.gap if kind == "parameter" else kind("nan"))
    model.gap = float("nan")
    with pytest.raises(decomp.InputError, match=f"`{name}`.*(NaN|nan).*; "):
        decomp.benders(model, [model.x])


def test_a_variable_that_is_fixed_at_infinity_is_named():
    model = need_three()
    model.y[0].fix(np.inf, skip_validation=True)
    with pytest.raises(decomp.InputError, match=r"`y\[0\]` is fixed at inf; "):
        decomp.benders(model, [model.x])
