"""The kernel against the Pyomo model, which defines the problem."""

import numpy as np
import pytest

import decomp
from decomp.site.kernel import build_master, first_guess, native, subproblems, uncovered
from decomp.sources.site import solve_site
from tests.conftest import slow_after
from tests.random_markets import FIRST_SEED
from tests.random_sites import rescaled
from tests.site.kernel.sites import linear_site


@pytest.fixture
def load(write):
    def load(config, method, gap=1e-6):
        return decomp.load_case(
            write(**config, solver={"method": method, "name": "highs", "gap": gap, "time_limit": 120})
        )

    return load


def agree(result, reference):
    assert result.status == reference.status
    if reference.status == "optimal":
        slack = 1e-7 * abs(reference.objective) + 1e-7
        assert result.lower_bound - slack <= reference.objective <= result.objective + slack
        assert result.objective - reference.objective <= 10 * slack + slack
        assert list(result.dispatch) == list(reference.dispatch)
        assert (list(result.costs), result._layers) == (list(reference.costs), reference._layers)


@pytest.mark.parametrize("first", slow_after(2, range(0, 600, 25)))
def test_random_sites(load, first):
    """A hand-over to the LP solver would agree too, so the kernel must finish nearly all that have a plan itself."""
    solvers = []
    for seed in range(first, first + 25):
        print("seed", seed)
        config = linear_site(seed)
        agree(result := solve_site(load(config, "benders")), solve_site(load(config, "monolithic")))
        if result.status == "optimal" and not {"demand_minutes", "minimum_charge"} & config.get("grid", {}).keys():
            solvers.append(result.subproblem_solver)
    assert solvers.count("kernel") >= max(len(solvers) - 2, 12)


@pytest.mark.parametrize("first", slow_after(1, range(FIRST_SEED, FIRST_SEED + 100, 20)))
def test_random_sites_with_markets(load, first):
    solvers = []
    for seed in range(first, first + 20):
        print("seed", seed)
        if "kind" in (config := linear_site(seed)).get("scenarios", {}) and "grid" in config:
            config["grid"]["demand_charges"] = [own for own in config["grid"]["demand_charges"] if "at" not in own]
        agree(result := solve_site(load(config, "benders")), solve_site(load(config, "monolithic")))
        solvers.append(result.subproblem_solver)
    assert solvers.count("kernel") >= 5


@pytest.mark.parametrize("first", slow_after(1, range(3000, 3072, 12)))
def test_random_lives_with_a_split_master(load, monkeypatch, first):
    monkeypatch.setattr(subproblems, "MOST_GROUPS", 0)
    monkeypatch.setattr(subproblems, "BLOCK_GROUPS", 4)
    monkeypatch.setattr(first_guess, "FEWEST_YEARS", 3)
    solvers = []
    for seed in range(first, first + 12):
        print("seed", seed)
        config = linear_site(seed) | {"project": {"years": 3, "discount_rate": 0.1, "load_growth": 0.04}}
        if seed % 2:
            is_long = len(config["load"]) > 1000  # three lives of it would take the monolith minutes
            kept = {"hours": config["scenarios"]["hours"]} if is_long else {}
            config["scenarios"] = kept | {"draw": {"count": 3, "noise": {"load": 0.05}}}
            config["risk"] = {"level": 0.5, "weight": seed % 3 / 2}
        agree(result := solve_site(load(config, "benders")), solve_site(load(config, "monolithic")))
        if result.status == "optimal" and not {"demand_minutes", "minimum_charge"} & config.get("grid", {}).keys():
            solvers.append(result.subproblem_solver)
    assert solvers.count("kernel") >= max(len(solvers) - 2, 4)


@pytest.mark.parametrize(("power", "money"), [(1e-6, 1), (1e6, 1e2), (1e3, 1e-6)])
def test_other_units(load, power, money):
    for seed in (1, 2, 4, 5, 6, 7, 8, 9):
        config = linear_site(seed)
        config.pop("must_take", None), config.pop("renewables", None)
        usual, result = (solve_site(load(own, "benders")) for own in (config, rescaled(config, power, money)))
        assert (result.status, result.subproblem_solver) == (usual.status, usual.subproblem_solver)
        assert result.objective == pytest.approx(usual.objective and money * usual.objective, rel=3e-6)


@pytest.mark.parametrize("seed", slow_after(15, range(1000, 1060)))
def test_a_cut_is_valid_for_any_multipliers(load, seed):
    """For one period with no ties to others, against the monolith's running cost at other sizes."""
    config, random = linear_site(seed), np.random.default_rng(seed)
    config |= {
        "battery": config.get("battery", {"power_cost": 1, "energy_cost": 1}) | {"start": 0.8},
        "unserved_energy_cost": 5,
    }
    config |= {
        "surplus_energy_cost": 1,
        "scenarios": {"hours": min(len(config["load"]), 24) * config["step_minutes"] / 60, "first": 1},
    }
    for key in ("max_daily_cycles", "existing"):
        config["battery"].pop(key, None)
    if grid := config.get("grid"):
        price = grid["price"] if isinstance(grid["price"], list) else 0.4
        config["grid"] = {"price": price, "import_limit": 90} | (
            {"export": {"price": -0.2}} if "export" in grid else {}
        )
    if "outage" in config:
        config["outage"] = {"hours": config["outage"]["hours"], "load_share": 0.01}
    case = load(config, "monolithic")
    assert not list(uncovered(case))
    sizes = random.uniform([20, 300, *[0] * len(case.profiles)], [80, 900, *[150] * len(case.profiles)])
    reference = solve_site(case.with_sizes(*sizes[:2], dict(zip(case.profiles, sizes[2:], strict=True))))
    running = reference.objective - sum(reference.costs.get(size.cost_term, 0) for size in case.sizes.values())

    dispatch, battery = build_master([(case, 1.0)])[0].years[0]._dispatch, case.battery
    ends = np.array([0.8, 0.8, battery.max_soc]) - battery.min_soc
    ask = np.r_[0, case.steps, ends * sizes[1], 0, 0]
    exact = dispatch.solve(dispatch.sizes(sizes, 1e4), 0, ask[None]).cuts[0]
    point = np.r_[1, sizes[:2], ends * sizes[1], 0, sizes[2:]]
    # In these two the kernel only relaxes the battery's rule, and hands over if its plan breaks it.
    exports_load = not battery.may_export and case.load.min() < 0 and "export" in config.get("grid", {})
    if (battery.charge_from == "any" or "must_take" not in config) and not exports_load:
        assert exact @ point == pytest.approx(running, rel=1e-6, abs=1e-6)
    for spread in (0.01, 0.3, 10):
        duals = case.step_hours * random.normal(0.2, spread, (case.steps, 3))
        cut, elsewhere = np.zeros_like(exact), dispatch.sizes(sizes * random.uniform(0, 2, len(sizes)), 1e4)
        native.call("cut_from", dispatch.site, elsewhere, ask, duals, np.zeros(case.steps), cut)
        assert -np.inf < cut @ point <= running + 1e-6


@pytest.mark.parametrize("seed", slow_after(8, range(2000, 2040)))
def test_marginal_prices_bound_the_cost_of_more_load(load, seed):
    """A price is a subgradient: with the sizes held, any other load costs at least what the prices predict."""
    config, random = linear_site(seed), np.random.default_rng(seed)
    for key in ("outage", "unserved_energy_cost"):  # their limits move with the load
        config.pop(key, None)
    grid = config.get("grid", {"price": 0.3})
    config["grid"] = {key: own for key, own in grid.items() if key in ("price", "demand_charges")}
    if not isinstance(grid["price"], list):
        config["grid"]["price"] = 0.3
    config["battery"] = config.get("battery", {"power_cost": 0.1, "energy_cost": 0.1}) | {"max_power": 60}
    config |= {"load": np.abs(config["load"]).tolist(), "must_take": {}, "analysis": {"marginal_prices": True}}
    config.pop("surplus_energy_cost", None)
    config["battery"] |= {"existing": {}, "max_energy": 500}
    result = decomp.solve(case := load(config, "benders"))
    assert result.subproblem_solver == "kernel"
    prices = result.dispatch["marginal_price"].to_numpy().reshape(case.load.shape)
    for size in (0.01, -0.01, 1):
        change = size * random.uniform(-0.3, 1, case.load.shape) * np.minimum(case.load, 5)
        moved = load(config | {"load": (case.load + change).ravel().tolist(), "analysis": {}}, "monolithic")
        reference = solve_site(moved.with_sizes(result.power_capacity, result.energy_capacity, result.capacities))
        predicted = case.step_hours * case.weights @ (prices * change).sum(axis=1)
        assert reference.objective >= result.objective + predicted - 1e-7 * abs(result.objective) - 1e-7
