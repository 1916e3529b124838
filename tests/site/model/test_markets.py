"""Services, flexible loads, modules, named batteries, candidates and targets, against references and arithmetic."""

import json

import numpy as np
import pytest

import decomp
from tests.conftest import METHODS, ROOT

CASES = ROOT / "tests" / "cases" / "markets"
REFERENCES = json.loads((CASES / "references.json").read_text())
every_method = pytest.mark.parametrize("method", METHODS)

SHIFT = {"load": [0, 10], "grid": {"price": [1, 5]}}
"""Two hours. Each kW that a battery shifts saves 4, and a daily cost of 12 is 1 here."""
BATTERY = {"power_cost": 12, "energy_cost": 12}
FIXED = {"min_power": 10, "max_power": 10, "min_energy": 8, "max_energy": 8, "power_cost": 0, "energy_cost": 0}
DAY = {"start": "2025-06-09 00:00", "step_minutes": 360, "load": [0] * 4, "grid": {"price": [2, 1, 5, 3]}}
ISLAND = {
    "step_minutes": 720,
    "load": [10, 10],
    "generators": [{"name": "diesel", "max_power": 50, "cost_linear": 0.25, "capacity_cost": 1}],
    "sized_renewables": {"pv": {"profile": [1, 0], "capacity_cost": 2}},
    "battery": {"power_cost": 2, "energy_cost": 0.25},
}
"""A kW at night costs 3 + 1 from diesel, and 2 + 2 + 3 from stored sun. By day it costs 2 from the sun."""


@pytest.mark.parametrize("method", ["monolithic", "benders", "auto"])
@pytest.mark.parametrize("name", REFERENCES)
def test_references(name, method):
    result = decomp.solve(decomp.load_case(CASES / name, {"solver.method": method, "solver.name": "highs"}))
    assert result.status == "optimal"
    assert result.lower_bound - 1e-4 <= REFERENCES[name]["objective"] <= result.objective + 1e-4
    assert result.capacities.keys() == REFERENCES[name]["capacities"].keys()


@pytest.mark.parametrize("name", ["metering", "peak-modules", "diesel-target-days-island"])
def test_what_is_still_a_chain_runs_on_the_kernel(name):
    result = decomp.solve(decomp.load_case(CASES / f"{name}.yaml", {"solver.method": "benders"}))
    assert result.subproblem_solver == "kernel"


@every_method
@pytest.mark.parametrize(
    ("service", "grid", "sold"),
    [
        ({"direction": "up", "hours": 0.5}, {}, 10),  # the power
        ({"direction": "up", "hours": 2}, {}, 4),  # a full battery
        ({"direction": "down", "hours": 2}, {}, 4),  # an empty one
        ({"direction": "both", "hours": 2}, {}, 2),  # one that is half full
        ({"direction": "down", "hours": 0}, {"import_limit": 23}, 3),  # the room in the connection
    ],
)
def test_a_service_is_limited(solve, method, service, grid, sold):
    services = {"fcr": service | {"price": 0.5}}
    result = solve(method, load=[20, 20], grid={"price": 1} | grid, battery=FIXED, services=services)
    assert result.objective == pytest.approx(40 - sold)
    assert result.costs["fcr_service"] == pytest.approx(-sold)


def test_a_site_without_export_can_offer_no_more_than_it_imports(solve):
    services = {"fcr": {"price": 0.5, "direction": "up", "hours": 0}}
    assert solve(load=[3, 3], grid={"price": 1}, battery=FIXED, services=services).objective == pytest.approx(6 - 3)


def test_a_service_needs_the_losses_too(solve):
    battery = FIXED | {"discharge_efficiency": 0.5}
    result = solve(load=[20], grid={"price": 0}, battery=battery, services={"fcr": {"price": 1, "direction": "up"}})
    assert result.dispatch["service.fcr"].tolist() == pytest.approx([4])


@pytest.mark.parametrize(("block_hours", "income"), [(1, 30), (2, 20)])
def test_a_block_is_sold_whole(solve, block_hours, income):
    services = {"fcr": {"price": [3, -1], "direction": "down", "hours": 0, "block_hours": block_hours}}
    battery = FIXED | {"min_energy": 0, "max_energy": 0}
    assert solve(load=[0, 0], grid={"price": 1}, battery=battery, services=services).objective == pytest.approx(-income)


def test_services_share_the_power(solve):
    services = {name: {"price": price, "direction": "up", "hours": 0} for name, price in (("slow", 1), ("fast", 2))}
    result = solve(load=[20], grid={"price": 0}, battery=FIXED, services=services)
    assert (result.costs["fast_service"], result.costs["slow_service"]) == pytest.approx((-20, 0))


@every_method
@pytest.mark.parametrize(
    ("hours", "cost"), [("0-24", 60 * 1 + 30 * 2), ("12-24", 60 * 3 + 30 * 5), ("18-6", 60 * 2 + 30 * 3)]
)
def test_a_flexible_load_takes_the_cheapest_of_its_hours(solve, method, hours, cost):
    result = solve(method, **DAY, flexible_loads=[{"name": "vans", "max_power": 10, "energy": 90, "hours": hours}])
    assert result.objective == pytest.approx(cost)
    assert 6 * result.dispatch["flexible.vans"].sum() == pytest.approx(90)


def test_each_night_needs_its_own_energy(solve):
    """The first night has the prices 3 and 9, and the last evening goes on into the first morning, at 8 and 2."""
    two_days = DAY | {"load": [0] * 8, "grid": {"price": [2, 1, 1, 3, 9, 1, 1, 8]}}
    vans = {"name": "vans", "max_power": 10, "energy": 30, "hours": "18-6"}
    assert solve(**two_days, flexible_loads=[vans]).objective == pytest.approx(30 * 3 + 30 * 2)


def test_a_stay_that_is_cut_off_needs_its_share(solve):
    morning = DAY | {"load": [0] * 2, "grid": {"price": [2, 1]}}
    vans = {"name": "vans", "max_power": 10, "energy": 30, "hours": "6-24"}
    assert solve(**morning, flexible_loads=[vans]).objective == pytest.approx(10)


@every_method
@pytest.mark.parametrize(
    ("keys", "power", "cost"),
    [
        ({"module": {"power": 4, "energy": 4}}, 8, 50 - 32 + 16),  # a third module would save 8 and cost 8.4
        ({"module": {"power": 6, "energy": 6}}, 12, 50 - 40 + 24),
        ({"fixed_cost": 12 * 18}, 10, 50 - 40 + 20 + 18),
        ({"fixed_cost": 12 * 20}, 0, 50),
    ],
)
def test_modules_and_fixed_costs(solve, method, keys, power, cost):
    result = solve(method, **SHIFT, battery=BATTERY | {"power_cost": 13.2} | keys)
    assert (result.power_capacity, result.objective) == pytest.approx((power, cost + 0.1 * power), abs=1e-5)


@every_method
def test_each_product_is_bought_for_what_it_does_best(solve, method):
    """The cheap one comes only up to 4 kW. The lossy one would pay 2 for each kWh, and save 3 at a cost of 3.5."""
    batteries = {
        "cheap": {"power_cost": 6, "energy_cost": 6, "max_power": 4},
        "dear": BATTERY,
        "lossy": {"power_cost": 18, "energy_cost": 6, "charge_efficiency": 0.5},
    }
    result = solve(method, **SHIFT, batteries=batteries)
    assert result.objective == pytest.approx(10 + 4 * 1 + 6 * 2)
    assert [result.capacities[f"power_capacity.{name}"] for name in batteries] == pytest.approx([4, 6, 0], abs=1e-5)
    assert (result.power_capacity, result.energy_capacity) == pytest.approx((10, 10), abs=1e-5)


def test_named_batteries_go_through_the_analyses_and_the_files(write, tmp_path, cli):
    batteries = {"small": BATTERY | {"max_power": 4}, "dear": {"power_cost": 48, "energy_cost": 48}}
    config = write(**SHIFT, batteries=batteries)
    result = cli("run", config, "--no-track", "--saving", "--near", "0.01", "--json", "--out", "sized").json
    assert result["saving"] == pytest.approx(4 * (4 - 2), abs=1e-3)
    assert result["break_even"]["dear"]["share"] == pytest.approx(0.5, rel=0.02)
    sizes = [f"--capacity={kind}_capacity.{name}=1" for name in batteries for kind in ("power", "energy")]
    given = cli("evaluate", config, *sizes, "--no-track", "--json", "--out", "given").json
    assert given["objective"] == pytest.approx(50 - 8 + 2 + 8)
    again = decomp.solve(decomp.load_case(tmp_path / "given" / "config.resolved.yaml"))
    assert again.objective == pytest.approx(given["objective"])


@every_method
@pytest.mark.parametrize(("share", "diesel", "cost"), [(0, 10, 60), (0.5, 10, 60), (0.8, 4, 78), (1, 0, 90)])
def test_a_target_trades_diesel_for_stored_sun(solve, method, share, diesel, cost):
    result = solve(method, **ISLAND, targets={"renewable_share": share})
    assert (result.capacities["diesel"], result.objective) == pytest.approx((diesel, cost), abs=1e-3)


def test_the_cost_of_each_further_per_cent(solve):
    """One per cent of the day's energy is 0.2 kW at night, at 3 more for each."""
    result = solve(**ISLAND, targets={"renewable_share": 0.8}, analysis={"further_per_cents": 2})
    assert [own["renewable_share"] for own in result.target["further"]] == [0.81, 0.82]
    assert [own["yearly_cost"] for own in result.target["further"]] == pytest.approx([365 * 0.6] * 2, rel=1e-3)
    assert result.energy["renewable_share"] == pytest.approx(0.8)


@every_method
def test_a_target_holds_for_the_periods_together(solve, method):
    """The dark day has a quarter of the weight, so 5 kW of sun by day give 3/4 × 1/4 of all energy."""
    days = {"step_minutes": 720, "load": [10] * 4, "scenarios": {"hours": 24, "weights": [3, 1]}}
    plants = {"pv": {"profile": [1, 0, 0, 0], "capacity_cost": 20}}
    result = solve(method, **days, grid={"price": 1}, sized_renewables=plants, targets={"renewable_share": 3 / 16})
    assert result.objective == pytest.approx(100 + 240 * 13 / 16)


def test_a_target_holds_in_each_year_of_a_project(solve):
    """In the second year the panels give half, so twice as many are needed."""
    plants = {"pv": {"profile": [1], "capacity_cost": 240, "output_fade": 0.5}}
    project = {"project": {"years": 2, "discount_rate": 0}, "targets": {"renewable_share": 0.4}}
    assert solve(load=[10], grid={"price": 1}, sized_renewables=plants, **project).capacities == pytest.approx(
        {"pv": 8}
    )


def test_a_target_out_of_reach_is_named(solve):
    result = solve(**ISLAND | {"battery": None}, targets={"renewable_share": 0.8})
    assert result.status == "infeasible"
    assert "renewable_share" in " ".join(result.diagnosis)


@every_method
@pytest.mark.parametrize(("build_cost", "built", "cost"), [(12 * 30, 20, 20 + 30), (12 * 45, 0, 60)])
def test_a_unit_is_built_whole(solve, method, build_cost, built, cost):
    unit = {"name": "gas", "max_power": 20, "cost_linear": 1, "build_cost": build_cost}
    result = solve(method, load=[10, 10], grid={"price": 3}, generators=[unit])
    assert (result.capacities["gas"], result.objective) == pytest.approx((built, cost))


def test_sensitivity_varies_a_candidates_price(solve):
    """10 kW of gas save 40 and cost 10, so a fifth more or less on their price moves the saving by 2."""
    unit = {"name": "gas", "max_power": 20, "cost_linear": 1, "capacity_cost": 12}
    result = solve(load=[10, 10], grid={"price": 3}, generators=[unit], analysis={"sensitivity": 0.2})
    ends = result.sensitivity["factors"]["gas_price"]
    assert [ends[end]["value"] for end in ("low", "high")] == pytest.approx([32 * 12 * 365, 28 * 12 * 365])


@pytest.mark.parametrize(("keys", "integers"), [({}, 0), ({"min_power": 1}, 2), ({"cost_no_load": 1}, 2)])
def test_only_a_unit_that_may_gain_by_stopping_is_switched(solve, keys, integers):
    result = solve(load=[10, 10], generators=[{"name": "G", "max_power": 20, "cost_linear": 1} | keys])
    assert (result.model_sizes["monolith"]["binaries"] >= 2) == bool(integers)
    assert np.all(result.schedules["commitment"]["unit.G"])


@every_method
def test_all_of_it_on_a_network(solve, method):
    """The line lets 6 of the vans' 10 kWh through in the cheap hour, and leaves no room to charge a battery."""
    network = {"buses": {"a": {}, "b": {"load_share": 1}}, "lines": [{"from": "a", "to": "b", "limit": 6}]}
    vans = {"name": "vans", "bus": "b", "max_power": 10, "energy": 120}
    batteries = {"far": BATTERY | {"buses": ["b"]}, "near": BATTERY | {"buses": ["a"]}}
    keys = {"network": network, "flexible_loads": [vans], "batteries": batteries}
    result = solve(method, load=[0, 0], grid={"bus": "a", "price": [1, 5]}, **keys)
    assert result.objective == pytest.approx(10 + 4 * 2)
    assert result.capacities["power_capacity.near"] == pytest.approx(4, abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"services": {"fcr": {"price": 1}}}, "services: only a battery"),
        ({"battery": BATTERY, "services": {"fcr": {"price": 1, "block_hours": 9}}}, "services.fcr.block_hours: use"),
        ({"battery": BATTERY, "services": {"fcr": {"price": 1, "direction": "out"}}}, "services.fcr.direction"),
        ({"battery": BATTERY, "batteries": {"a": BATTERY}}, "battery and batteries are both set"),
        ({"batteries": {"a": BATTERY | {"fixed_cost": 1}}}, "batteries.a.fixed_cost: this needs max_power"),
        ({"flexible_loads": [{"name": "vans", "max_power": 1, "energy": 25}]}, "vans: needs 25 kWh.*raise max_power"),
        ({"flexible_loads": [{"name": "v", "max_power": 9, "energy": 1, "hours": "1-2"}]}, "no step begins"),
        ({"flexible_loads": [{"name": "v", "max_power": 9, "energy": 1}] * 2}, "several have the name `v`"),
        ({"generators": [{"name": "G", "max_power": 1, "capacity_cost": 1, "build_cost": 1}]}, "give either"),
        ({"targets": {"renewable_share": 80}}, "targets.renewable_share"),
        ({"analysis": {"further_per_cents": 2}}, "needs targets.renewable_share"),
    ],
)
def test_bad_input(write, keys, words):
    with pytest.raises(decomp.InputError, match=f"(?s)case.yaml.*{words}"):
        decomp.load_case(write(**DAY | keys))


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"net_metering": {"non_bypassable": 2}}, "non_bypassable: this is a part of grid.price, which is at most 0.3"),
        ({"demand_charges": [{"price": 9, "at": ["2025-07-21"]}]}, "must be a date with an hour"),
    ],
)
def test_slips_that_would_give_a_wrong_size(solve, grid, words):
    with pytest.raises(decomp.InputError, match=words):
        solve(start="2025-07-21", load=[1, 1], grid={"price": [0.1, 0.3]} | grid)


def test_a_module_that_does_not_fit_is_named(solve):
    result = solve(**SHIFT, battery=BATTERY | {"module": {"power": 6, "energy": 6}, "max_power": 5})
    assert "not one fits within max_power" in " ".join(result.warnings)


def test_the_report_says_what_the_price_leaves_out(solve, tmp_path):
    """10 kW of gas at 0.5 a day cost 1,825 a year."""
    gas = {"name": "gas", "max_power": 10, "cost_linear": 1, "build_cost": 5}
    battery = {"capital": {"power": 1, "energy": 1, "life_years": 10, "discount_rate": 0.05}}
    solve(load=[5, 15], grid={"price": 9}, generators=[gas], battery=battery).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "leaves out the gas, which costs 1,825 a year" in page and "5 a day for the whole unit" in page
