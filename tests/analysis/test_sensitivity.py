"""Sensitivity, against hand arithmetic and against configs in which the figure itself is changed."""

import pytest

import decomp
from tests.conftest import CONFIGS

CAPITAL = {"power": 100, "energy": 200, "life_years": 10, "discount_rate": 0.05}
SHIFT = {"step_minutes": 720, "load": [0, 10], "grid": {"price": [0.1, 0.2]}, "battery": {"capital": CAPITAL}}


def value(price=1.0, tariff=1.0, rate=0.05, power=10, energy=120):
    """The battery moves up to 120 kWh a day, for 0.1 each."""
    saving = 365 * 0.1 * tariff * min(12 * power, energy, 120)
    return saving * (1 - (1 + rate) ** -10) / rate - price * (100 * power + 200 * energy)


def test_each_factor_and_the_map(solve):
    found = solve(**SHIFT, analysis={"sensitivity": 0.4}).sensitivity
    assert (found["measure"], found["value"]) == ("net_present_value", pytest.approx(value()))
    expected = {
        "battery_price": [value(price=0.6), value(price=1.4)],
        "tariff": [value(tariff=0.6), value(tariff=1.4)],
        "discount_rate": [value(rate=0.03), value(rate=0.07)],
    }
    assert list(found["factors"]) == list(expected)
    for name, values in expected.items():
        for own, wanted in zip(found["factors"][name].values(), values, strict=True):
            assert (own["value_as_built"], own["value"]) == pytest.approx((wanted, max(wanted, 0)), abs=1e-3)
            assert own["energy_capacity"] == pytest.approx(120 if wanted > 0 else 0, abs=1e-6)
    assert min(expected["tariff"]) < 0  # so some change does move the size
    grid = found["map"]
    assert grid["energy_capacity"] == pytest.approx([60, 90, 120, 150, 180])
    for power, row in zip(grid["power_capacity"], grid["value"], strict=True):
        assert row == pytest.approx([value(power=power, energy=energy) for energy in grid["energy_capacity"]])


def test_daily_costs_and_fuel(solve):
    """A battery that costs 13 a day lets the cheap unit make 120 kWh that the dear one made, for 1 less each."""
    units = [{"name": "cheap", "max_power": 10, "cost_linear": 1}, {"name": "dear", "max_power": 10, "cost_linear": 2}]
    config = {"step_minutes": 720, "load": [0, 20], "battery": {"power_cost": 0.1, "energy_cost": 0.1}}
    found = solve(**config, generators=units, analysis={"sensitivity": 0.5}).sensitivity
    assert (found["measure"], list(found["factors"])) == ("yearly_saving", ["battery_price", "fuel_price"])
    assert [own["value"] for own in found["factors"]["fuel_price"].values()] == pytest.approx([365 * 47, 365 * 167])


def test_a_project_with_tax_as_if_its_config_were_changed():
    keys = {"project.years": 14, "scenarios": {"hours": 24 * 14, "first": 1}, "outcomes": {}, "solver.gap": 1e-7}
    path = CONFIGS / "shop-life.yaml"
    factors = decomp.solve(decomp.load_case(path, keys | {"analysis.sensitivity": 0.25})).sensitivity["factors"]
    for name, changes in {
        "battery_price": {"battery.capital.power": 375, "battery.capital.energy": 285},
        "pv_price": {"sized_renewables.pv.capital.power": 1200},
        "discount_rate": {"project.discount_rate": 0.0525},
    }.items():
        changed = decomp.solve(decomp.load_case(path, keys | changes))
        assert factors[name]["low"]["value"] == pytest.approx(changed.economics["net_present_value"], abs=1)


def test_the_command(cli, write, tmp_path):
    said = cli("sensitivity", write(**SHIFT), "--spread", 0.4, "--no-track", "--out", "out").stdout
    assert f"Tariff −40% {value(tariff=0.6):,.0f} 0" in " ".join(said.split())
    assert {"tornado.png", "size_map.png"} <= {path.name for path in (tmp_path / "out").iterdir()}
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert f"The tariff matters most. If it is 40% lower, the net present value is {value(tariff=0.6):,.0f}" in page
    assert "Of the 6 changes that were tried, one at a time, 2 make it a loss" in page
    assert decomp.load_result(tmp_path / "out").sensitivity["spread"] == 0.4
    assert "this is no site" in cli("sensitivity", CONFIGS / "newsvendor.cor", code=2).stderr
    assert "analysis.sensitivity" in cli("sensitivity", write(**SHIFT), "--spread", 20, code=2).stderr
