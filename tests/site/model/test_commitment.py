"""Unit rules at the edges where users of other tools got hurt, and what PGLib-UC adds. All worked by hand.

The other reports of that kind are tested in test_files.py (clock changes, leap days), test_money.py (burning
energy, the cause of infeasibility) and test_analysis.py (typical days that fail).
"""

import json

import pytest

import decomp
from tests.conftest import METHODS, shared

UNIT = {"name": "G", "min_power": 10, "max_power": 10, "cost_linear": 3}
FLEXIBLE = {"name": "G", "max_power": 10, "cost_linear": 3}
OFF, ON = {"initial_hours": -9}, {"initial_hours": 9}
CURVE = [{"power": 0, "cost": 1}, {"power": 4, "cost": 9}, {"power": 10, "cost": 45}]
RULES = {
    "a start at the end owes no more than is left": ([1, 1, 9], UNIT | OFF | {"min_up_hours": 3}, {}, [0, 0, 10]),
    "a start at the beginning owes its time": ([9, 1, 1], UNIT | OFF | {"min_up_hours": 2}, {}, [10, 10, 0]),
    "a minimum time beyond the horizon": ([9, 1, 1], UNIT | OFF | {"min_up_hours": 99}, {}, [10, 10, 10]),
    "history holds a unit on": ([1, 1, 1], UNIT | {"initial_hours": 1, "min_up_hours": 3}, {}, [10, 10, 0]),
    "history holds a unit off": ([9, 9, 9], UNIT | {"initial_hours": -1, "min_down_hours": 2}, {}, [0, 10, 10]),
    "history binds the first ramp": ([9, 9, 9], FLEXIBLE | ON | {"initial_power": 1, "ramp_up": 4}, {}, [5, 9, 10]),
    "ramps count hours": (
        [9] * 3,
        FLEXIBLE | ON | {"initial_power": 1, "ramp_up": 4, "must_run": True},
        {"step_minutes": 30},
        [3, 5, 7],
    ),
    "times count hours": ([9, 1, 1], UNIT | OFF | {"min_up_hours": 1}, {"step_minutes": 30}, [10, 10, 0]),
    "a low start-up ramp keeps a unit off": ([9, 9, 9], UNIT | OFF | {"startup_ramp": 5}, {}, [0, 0, 0]),
    "must run": ([1, 1, 1], UNIT | {"must_run": True}, {}, [10, 10, 10]),
    "a cost curve": ([1, 5, 7], {"name": "G", "max_power": 10, "cost_curve": CURVE}, {}, [0, 4, 10]),
    "ramps from the minimum": ([9] * 3, FLEXIBLE | OFF | {"ramp_up": 4, "ramps_from_minimum": True}, {}, [4, 8, 10]),
    "reserve within ramps": (
        [9, 9, 9],
        FLEXIBLE | ON | {"initial_power": 1, "ramp_up": 4},
        {"reserve": {"power": 2, "within_ramps": True}},
        [3, 5, 7],
    ),
    "must take": ([-1, -1, 9], FLEXIBLE, {"renewables": {"pv": 6}, "must_take": {"pv": 2}}, [0, 0, 4]),
}


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("rule", RULES)
def test_rule(solve, rule, method):
    prices, unit, keys, output = RULES[rule]
    result = solve(method, load=[10] * 3, grid={"price": prices}, generators=[unit], **keys)
    assert result.dispatch["unit.G"].tolist() == pytest.approx(output, abs=1e-6)
    assert ("can never start" in " ".join(result.warnings)) == ("start-up ramp" in rule)


def test_benders_survives_a_first_iterate_with_no_battery(solve):
    config = {
        "load": [5, 15],
        "grid": {"price": 1, "import_limit": 10},
        "battery": {"power_cost": 12, "energy_cost": 12},
    }
    assert solve("benders", **config).objective == pytest.approx(20 + 10)


def test_a_pglib_file_alone_and_with_a_battery(tmp_path, write, cli):
    unit = {"must_run": 0, "power_output_minimum": 10, "power_output_maximum": 50, "power_output_t0": 0}
    unit |= dict.fromkeys(["ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"], 50)
    unit |= {"time_up_minimum": 1, "time_down_minimum": 1, "unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": 3}
    unit["startup"] = [{"lag": 1, "cost": 5}, {"lag": 3, "cost": 7}]
    unit["piecewise_production"] = [{"mw": 10, "cost": 100}, {"mw": 30, "cost": 140}, {"mw": 50, "cost": 340}]
    wind = {"power_output_minimum": [0, 0], "power_output_maximum": [5, 0]}
    data = {"time_periods": 2, "demand": [25, 40], "reserves": [5, 5], "thermal_generators": {"T": unit}}
    (tmp_path / "uc.json").write_text(json.dumps(data | {"renewable_generators": {"W": wind}}))
    alone = cli("run", "uc.json", "--json", "--no-track").json
    assert (alone["objective"], alone["power_capacity"]) == pytest.approx((7 + 120 + 240, 0))
    sized = decomp.solve(decomp.load_case(write(pglib="uc.json", battery={"power_cost": 12, "energy_cost": 12})))
    assert (sized.objective, sized.power_capacity) == pytest.approx((7 + 140 + 140 + 20, 10))
    (tmp_path / "calm.json").write_text(json.dumps(data))
    calm = decomp.solve(decomp.load_case(write(pglib="uc.json"), ["pglib=calm.json"]))
    assert calm.objective == pytest.approx(7 + 130 + 240)


def test_the_rts_bound_is_consistent_with_the_published_bracket():
    case = decomp.load_case(shared("data/pglib-uc/rts_gmlc-2020-07-06.json"), ["solver.name=highs"])
    result = decomp.solve(case, callback=lambda line: line.gap is not None)
    assert 3.7e6 < result.lower_bound <= 3_729_194.9
    assert result.objective >= 3_728_825.8
