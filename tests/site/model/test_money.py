"""Each way of stating money, by every method, against an answer worked by hand."""

import re

import pytest

import decomp
from tests.conftest import METHODS

# Over two hours, each kW with its kWh costs (12 + 12) / 12 = 2. Shifting it to the cheap hour saves 4.
BATTERY = {"power_cost": 12, "energy_cost": 12}
SHIFT = {"load": [10, 10], "grid": {"price": [1, 5]}}
every_method = pytest.mark.parametrize("method", METHODS)


def answer(result):
    return pytest.approx((result.objective, result.power_capacity, result.energy_capacity), abs=1e-4)


@every_method
def test_capital_cost_payback_and_present_value(solve, method):
    # Two years at 10% make an annuity of 0.121 / 0.21, so 2,100 comes to 1,210 a year, and upkeep to 210.
    capital = {"power": 700, "energy": 1400, "life_years": 2, "discount_rate": 0.1, "upkeep": 0.1}
    result = solve(method, **SHIFT, battery={"capital": capital})
    assert answer(result) == (20 + 14_200 / 4380, 10, 10)
    income = 40 * 4380 - 2100
    expected = {"yearly_saving": 40 * 4380 - 14_200, "payback_years": 21_000 / income, "scaled_from_days": 1 / 12}
    expected["net_present_value"] = income / 1.1 + income / 1.21 - 21_000
    assert {key: result.economics[key] for key in expected} == pytest.approx(expected)


@every_method
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"wear_cost": 1}, (50, 10, 10)),
        ({"wear_cost": 3}, (60, 0, 0)),
        ({"min_hours": 2}, (50, 10, 20)),
        ({"max_hours": 0.5}, (50, 20, 10)),
    ],
)
def test_wear_and_duration(solve, method, keys, expected):
    assert answer(solve(method, **SHIFT, battery=BATTERY | keys)) == expected


def test_time_of_use_rates(write):
    rates = [{"price": 30, "months": 1, "days": "weekdays", "hours": "17:30-23"}, {"price": 5, "hours": ["23-5"]}]
    tariff = {"rates": rates, "default": 10, "unit": "ct/kWh"}
    price = decomp.load_case(write(load=[1] * 96, start="2025-01-31", grid={"price": tariff})).series["grid.price"][0]
    friday, saturday, monday_in_february = price[16:24], price[42], price[90]
    assert [*friday, saturday, monday_in_february] == pytest.approx([0.1, 0.2, *[0.3] * 5, 0.05, 0.1, 0.1])
    with pytest.raises(decomp.InputError, match=r"grid\.price: no rate covers.*Friday 31 January, 05:00"):
        decomp.load_case(write(load=[1] * 24, start="2025-01-31", grid={"price": {"rates": rates}}))


@every_method
@pytest.mark.parametrize(("scenarios", "share"), [({}, 1), ({"hours": 24}, 0.5)])
def test_demand_charges_are_billed_by_month(solve, method, scenarios, share):
    # One day of April and one of May. Only 2 kW can be shaved from each, leaving peaks of 18 and 38.
    grid = {"price": 0, "import_limit": 100, "demand_charges": [{"price": 930}]}
    battery = {"power_cost": 1, "energy_cost": 0.5, "max_power": 2}
    config = {"load": [10, 20, 10, 40], "step_minutes": 720, "start": "2025-04-30", "scenarios": scenarios}
    result = solve(method, **config, grid=grid, battery=battery)
    assert answer(result) == (share * (31 * 18 + 30 * 38 + 2 * (2 + 12)), 2, 24)


def test_outcomes_under_a_shared_commitment_each_pay_their_own_peak(solve):
    grid, scenarios = {"price": 0, "demand_charges": {"price": 744}}, {"hours": 1, "commitment": "shared"}
    result = solve(load=[1, 2], start="2025-01-01", grid=grid, scenarios=scenarios)
    assert result.objective == pytest.approx((1 + 2) / 2)
    assert "billed as if it were repeated all month" in " ".join(result.warnings)


@every_method
def test_export(solve, method):
    grid = {"price": [1, 5], "export": {"price": [0, 4], "limit": 3}}
    result = solve(method, load=[10, 10], grid=grid, battery=BATTERY)
    assert answer(result) == (23 + 26 - 12, 13, 13)


@every_method
def test_burning_energy_is_found_and_can_be_forbidden(solve, method):
    # 6 kW allow charging 4 while discharging 2, which burns 2 kWh that the grid pays for.
    battery = {"power_cost": 2.4, "energy_cost": 24, "charge_efficiency": 0.5, "max_power": 6}
    result = solve(method, load=[1], grid={"price": -1}, battery=battery)
    assert (result.objective, result.simultaneous["battery_burned"]) == pytest.approx((-3 + 0.6, 2))
    assert "battery.simultaneous: forbid" in result.warnings[-1]
    forbidden = solve(method, load=[1], grid={"price": -1}, battery=battery | {"simultaneous": "forbid"})
    assert (answer(forbidden), forbidden.warnings) == ((-1, 0, 0), [])


@every_method
def test_passing_power_through_is_found_and_can_be_forbidden(solve, method):
    grid = {"price": 1, "import_limit": 10, "export": {"price": 3, "limit": 4}}
    result = solve(method, load=[2], grid=grid | {"simultaneous": "allow"})
    assert (result.objective, result.simultaneous["grid_passed"]) == pytest.approx((6 - 12, 4))
    assert solve(method, load=[2], grid=grid | {"simultaneous": "forbid"}).objective == pytest.approx(2)
    assert solve(method, load=[2], grid=grid).objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (
            {"load": [5, 30, 5], "battery": BATTERY | {"max_power": 4}},
            r"step 1.*by 16\.00 kW.*import_limit \(10\).*max_power",
        ),
        ({"load": [5, 30], "start": "2025-06-01 17:00"}, r"2025-06-01 18:00 by 20\.00 kW.*no battery"),
        (
            {"load": [5], "generators": [{"name": "G", "min_power": 8, "max_power": 9, "must_run": True}]},
            r"over.*3\.00 kW.*of G",
        ),
        ({"load": [5], "reserve": {"power": 3}}, r"reserve is short.*3\.00 kW"),
    ],
)
def test_an_infeasible_case_says_when_and_why(solve, config, words):
    result = solve(**config, grid={"price": 1, "import_limit": 10})
    assert result.status == "infeasible"
    assert re.search(words, " ".join(result.diagnosis))


@every_method
def test_an_unbounded_case_names_the_bound_to_set(solve, method):
    result = solve(method, load=[1, 1], grid={"price": [1, 5], "export": {"price": [0, 5]}}, battery=BATTERY)
    assert result.status == "unbounded"
    assert "earns more than it costs" in result.diagnosis[0]
    assert "battery.max_power" in result.diagnosis[0]
