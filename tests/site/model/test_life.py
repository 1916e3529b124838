"""A project's years, and risk, against references, a model written by hand, and each other's methods."""

import json

import highspy
import numpy as np
import pytest

import decomp
from decomp.sources.site import solve_site
from tests.conftest import ROOT, slow_after
from tests.random_cases import Dice
from tests.site.kernel.sites import linear_site

CASES = ROOT / "tests" / "cases" / "projects"
REFERENCES = json.loads((CASES / "references.json").read_text())
WAYS = {
    "monolithic": {"method": "monolithic"},
    "kernel": {"method": "benders"},
    "lp": {"method": "benders", "benders": {"kernel": False}},
    "auto": {"method": "auto"},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", REFERENCES)
def test_the_reference_projects(name, way):
    result, reference = (
        decomp.solve(decomp.load_case(CASES / name, {"solver": WAYS[way] | {"gap": 1e-6}})),
        REFERENCES[name],
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(reference["objective"], rel=2e-6))
    assert result.lower_bound <= reference["objective"] * (1 + 1e-7)
    sizes = result.power_capacity, result.energy_capacity, result.capacities["pv"]
    assert sizes == pytest.approx(
        [reference["power_capacity"], reference["energy_capacity"], reference["capacities"]["pv"]], rel=0.01
    )


def by_hand(load, price, sun, weights, level, weight):
    """Three outcomes of a day in June, over four years, with a demand charge and a battery that starts half full."""
    model = highspy.Highs()
    model.silent()
    power, energy, pv = model.addVariable(0), model.addVariable(0), model.addVariable(0, 120)
    discount, costs = 1.08 ** -np.arange(4), []
    for outcome in range(3):
        cost = 0
        for year, share in enumerate(discount / discount.sum()):
            held, peak, dearer = 0.95**year * energy, model.addVariable(0), 1.04**year
            stored = 0.5 * held
            for t in range(6):
                charge, discharge, bought, used, after = (model.addVariable(0) for _ in range(5))
                model.addConstr(after == 0.999**4 * stored + 4 * (0.9 * charge - discharge))
                model.addConstr(bought + used + discharge - charge == 1.03**year * load[outcome, t])
                rows = after <= held, after >= 0.2 * held, charge + discharge <= power, bought <= peak
                for row in (*rows, used <= 0.98**year * sun[outcome, t] * pv):
                    model.addConstr(row)
                stored, cost = after, cost + share * 4 * (dearer * price[outcome, t] * bought + 0.01 * discharge)
            model.addConstr(stored >= 0.5 * held)
            cost += share * dearer * (12 * peak + 60) / 30
        costs.append(cost)
    threshold, excesses = model.addVariable(-model.inf), [model.addVariable(0) for _ in costs]
    for cost, excess in zip(costs, excesses, strict=True):
        model.addConstr(excess >= cost - threshold)
    parts = zip(weights.tolist(), costs, excesses, strict=True)
    mixed = sum(chance * ((1 - weight) * cost + weight / (1 - level) * excess) for chance, cost, excess in parts)
    model.minimize(0.1 * power + 0.05 * energy + 0.5 * pv + weight * threshold + mixed)
    return model.getObjectiveValue()


@pytest.mark.parametrize("weight", [0, 0.6, 1])
@pytest.mark.parametrize("way", WAYS)
def test_against_a_model_written_by_hand(write, way, weight):
    random, weights = np.random.default_rng(3), np.array([0.5, 0.3, 0.2])
    load, price, sun = (random.uniform(low, high, (3, 6)) for low, high in ((20, 90), (0.05, 0.5), (0, 0.6)))
    battery = {"power_cost": 0.1, "energy_cost": 0.05, "charge_efficiency": 0.9, "min_soc": 0.2, "start": 0.5}
    config = {
        "start": "2025-06-02",
        "step_minutes": 240,
        "load": load.ravel().tolist(),
        "grid": {"price": price.ravel().tolist(), "demand_charges": [{"price": 12}], "fixed_charge": 60},
        "battery": battery | {"capacity_fade": 0.05, "self_discharge": 0.001, "wear_cost": 0.01},
        "sized_renewables": {
            "pv": {"profile": sun.ravel().tolist(), "capacity_cost": 0.5, "max_capacity": 120, "output_fade": 0.02}
        },
        "scenarios": {"hours": 24, "weights": weights.tolist()},
        "project": {"years": 4, "discount_rate": 0.08, "load_growth": 0.03, "price_growth": 0.04},
        "risk": {"level": 0.7, "weight": weight},
    }
    result = decomp.solve(decomp.load_case(write(**config, solver=WAYS[way] | {"gap": 1e-7, "name": "highs"})))
    assert result.objective == pytest.approx(by_hand(load, price, sun, weights, 0.7, weight), rel=1e-6)
    assert result.energy_capacity > 1
    # Each outcome is run at its best, even one that the CVaR does not see.
    plain = decomp.load_case(write(**config | {"risk": None, "scenarios": config["scenarios"] | {"kind": "outcomes"}}))
    assert result.outcomes["cost"]["each"] == pytest.approx(
        decomp.evaluate(plain, result).outcomes["cost"]["each"], rel=1e-5
    )


@pytest.mark.parametrize("method", ["monolithic", "benders", "lagrangian"])
def test_fuel_grows_and_starts_do_not(solve, method):
    """Fuel is 0.01·p² + p + 5 for p of 10 and then 20, which is 16 and then 2 · 29. Each year has one start."""
    unit = {"name": "a", "max_power": 50, "cost_quadratic": 0.01, "cost_linear": 1, "cost_no_load": 5}
    project = {"years": 2, "discount_rate": 0.25, "load_growth": 1, "price_growth": 1}
    result = solve(method, load=[10], generators=[unit | {"startup_cost": 7, "initial_hours": -1}], project=project)
    assert result.years["costs"]["fuel"] == pytest.approx([16, 58])
    assert result.objective == pytest.approx(7 + (16 + 0.8 * 58) / 1.8)


@pytest.mark.parametrize("method", ["monolithic", "benders"])
def test_each_year_has_its_own_shared_commitment(solve, method):
    """The second unit is needed only once the load has doubled, and only in the second outcome."""
    units = [{"name": name, "max_power": 25, "cost_no_load": cost} for name, cost in (("a", 1), ("b", 10))]
    config = {"load": [5, 20], "generators": units, "scenarios": {"hours": 1, "commitment": "shared"}}
    result = solve(method, **config, project={"years": 2, "discount_rate": 0, "load_growth": 1})
    assert result.years["costs"]["fuel"] == pytest.approx([1, 11])


@pytest.mark.parametrize("method", ["monolithic", "benders", "auto"])
def test_risk_with_a_commitment_for_each_outcome(solve, method):
    """The outcomes cost 12, 22, 32 and 42. The dearer half has a mean of 37, and all have one of 27."""
    unit = {"name": "a", "max_power": 50, "cost_linear": 1, "cost_no_load": 2}
    result = solve(
        method, load=[10, 20, 30, 40], generators=[unit], scenarios={"hours": 1}, risk={"level": 0.5, "weight": 0.4}
    )
    assert (result.objective, result.costs["risk"]) == pytest.approx([31, 4])
    assert result.outcomes["cost"] == {
        "P50": pytest.approx(22),
        "P90": pytest.approx(42),
        "worst": pytest.approx(42),
        "each": pytest.approx([12, 22, 32, 42]),
    }


@pytest.mark.parametrize("seed", slow_after(12, range(3000, 3080)))
def test_the_kernel_agrees_on_random_projects(write, seed):
    config, dice = linear_site(seed), Dice([seed, 24])
    config["project"] = {
        "years": dice.pick(1, 2, 3),
        "discount_rate": 0.1,
        "load_growth": dice.pick(0, -0.1, 0.1),
        "price_growth": 0.2,
    }
    if "battery" in config:
        config["battery"]["capacity_fade"] = dice.pick(0, 0.1)
    for plant in config.get("sized_renewables", {}).values():
        plant["output_fade"] = dice.pick(0, 0.1)
    if "scenarios" in config:
        config["risk"] = {"level": dice.pick(0, 0.5, 0.9), "weight": dice.pick(0.3, 0.9, 1)}
    result, reference = (
        solve_site(decomp.load_case(write(**config, solver={"method": method, "name": "highs", "gap": 1e-6})))
        for method in ("benders", "monolithic")
    )
    assert result.status == reference.status
    if reference.status == "optimal":
        assert result.objective == pytest.approx(reference.objective, rel=2e-6, abs=1e-6)
        assert result.lower_bound <= reference.objective + 1e-7 * abs(reference.objective) + 1e-7


def test_the_year_without_a_plan_is_named(solve):
    project = {"years": 5, "discount_rate": 0, "load_growth": 0.1}
    result = solve(load=[10, 100], grid={"price": 1, "import_limit": 125}, project=project)
    assert (result.status, result.diagnosis[0]) == (
        "infeasible",
        "Year 4 of the project is the first that has no plan.",
    )
    assert result.imbalances
