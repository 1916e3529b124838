"""The energy summary, against sums by hand. In a day of two steps, a kW in one is 4,380 kWh a year."""

import pytest

import decomp

STEP = 12 * 365
SUNNY = {
    "step_minutes": 720,
    "load": [10, 10],
    "renewables": {"pv": [30, 0]},
    "grid": {"price": 1, "export": {"price": 0.1, "limit": 4}},
    "battery": {"power_cost": 0.01, "energy_cost": 0.01, "max_power": 8, "charge_efficiency": 0.5},
    "analysis": {"saving": True, "co2": {"grid": 0.4}},
}


def test_a_sunny_day(solve):
    """Of 30 kW of sun, 10 are used, 8 stored, 4 sold and 8 lost. Half of what was stored serves the night."""
    result = solve(**SUNNY)
    new, today = result.energy, result.energy_today
    assert new["supply"] == pytest.approx({"renewable.pv": 22 * STEP, "import": 6 * STEP, "discharge": 4 * STEP})
    assert new["use"] == pytest.approx({"load": 20 * STEP, "export": 4 * STEP, "charge": 8 * STEP})
    figures = "curtailed", "self_consumption", "renewable_share", "co2_tonnes"
    assert [new[key] for key in figures] == pytest.approx([8 * STEP, 18 / 30, 14 / 20, 6 * STEP * 0.4 / 1000])
    assert [today[key] for key in figures] == pytest.approx([16 * STEP, 10 / 30, 10 / 20, 10 * STEP * 0.4 / 1000])
    assert new["levelised_cost"] == pytest.approx((72 - 4.8 + 0.08 + 0.48) / 240)
    assert (new["fuel"], new["fuel_cost"], new["running_hours"]) == (None, None, {})


def test_an_island_in_megawatts(solve):
    """The first unit runs all day for 3 and 5 MW, the second only at night for 2, and 1 MW is not served."""
    units = [{"name": "a", "max_power": 5, "cost_linear": 100}]
    units += [{"name": "b", "max_power": 2, "cost_linear": 200, "cost_no_load": 50}]
    analysis = {"co2": {"generators": 0.8, "b": 0.5}, "fuel_price": 2}
    config = {"step_minutes": 720, "load": [3, 8], "generators": units, "unserved_energy_cost": 1000}
    found = solve(**config, units={"power": "MW"}, analysis=analysis).energy
    assert found["running_hours"] == pytest.approx({"a": 2 * STEP, "b": STEP})
    assert (found["unserved"], found["renewable_share"]) == pytest.approx((STEP, 0))
    assert (found["fuel_cost"], found["fuel"]) == pytest.approx((1250 * STEP, 625 * STEP))
    assert found["co2_tonnes"] == pytest.approx(STEP * (8 * 0.8 + 2 * 0.5))
    assert found["levelised_cost"] == pytest.approx(125)  # the penalty is no cash, and lost load is not served


def test_a_levelised_cost_discounts_both_money_and_energy(solve):
    project = {"years": 2, "discount_rate": 0.25, "load_growth": 0.5, "price_growth": 1}
    found = solve(load=[10], grid={"price": 1}, project=project).energy
    assert found["levelised_cost"] == pytest.approx((10 + 0.8 * 30) / (10 + 0.8 * 15))
    assert found["use"]["load"] == pytest.approx(87_600)


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"grid": 400}, "analysis.co2: .*divide grams"),
        ({"gird": 1}, "analysis.co2.gird: there is no such source.*grid"),
        ({"grid": 1}, "analysis.co2.a: .*no factor"),
    ],
)
def test_every_source_needs_its_factor(write, factors, words):
    config = write(load=[1], grid={"price": 1}, generators=[{"name": "a", "max_power": 1}], analysis={"co2": factors})
    with pytest.raises(decomp.InputError, match=f"{config.name}: {words}"):
        decomp.load_case(config)
