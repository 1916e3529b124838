"""A plan written by hand passes, and each way of breaking it is caught."""

from dataclasses import replace

import numpy as np
import pytest

import decomp
from decomp.site.audit import audit, violations
from decomp.site.plan import Plan

CONFIG = {
    "load": [50, 60, 70, 40] * 2,
    "scenarios": {"hours": 4, "commitment": "shared"},
    "renewables": {"pv": 5},
    "grid": {"price": 2, "import_limit": 45, "schedule": {"power": 30, "penalty": 0.1}},
    "generators": [
        {
            "name": "G",
            "min_power": 10,
            "max_power": 50,
            "cost_quadratic": 0.01,
            "cost_linear": 1,
            "cost_no_load": 3,
        }
        | {"initial_hours": -2, "startup_cost": [{"off_hours": 0, "cost": 4}, {"off_hours": 2, "cost": 7}]}
    ],
    "battery": {"power_cost": 6, "energy_cost": 12, "charge_efficiency": 0.5, "start": 0},
    "switchable_loads": {"count": 1, "power": 4, "penalty": 9},
    "unserved_energy_cost": 100,
}


def twice(*row):
    return np.array([row, row])


PLAN = Plan(
    sizes={"power_capacity": 10, "energy_capacity": 5},
    flows={
        "charge": twice(10, 0, 0, 0),
        "discharge": twice(0, 0, 5, 0),
        "unit.G": twice(20, 30, 25, 0),
        "switched_off": twice(4, 0, 4, 0),
        "import": twice(31, 25, 30, 35),
        "renewables": twice(5, 5, 5, 5),
        "unserved": twice(0, 0, 1, 0),
    },
    levels={"stored": twice(5, 5, 0, 0)},
    statuses={"unit.G": twice(True, True, True, False), "load.1": twice(False, True, False, True)},
)


def changed(change):
    """The plan with other flows, or with other entries in its `sizes`, `levels` or `statuses`."""
    parts = {part: change[part] for part in ("sizes", "levels", "statuses") if part in change} or {"flows": change}
    return replace(PLAN, **{part: getattr(PLAN, part) | entries for part, entries in parts.items()})


def test_costs_match_hand_arithmetic(write):
    assert audit(decomp.load_case(write(**CONFIG)), PLAN).costs == pytest.approx(
        {
            "battery_power": 6 * 10 / 6,
            "battery_energy": 12 * 5 / 6,
            "startup": 7,
            "fuel": 0.01 * (400 + 900 + 625) + 75 + 9,
            "import": 2 * 121,
            "schedule_deviation": 0.1 * (1 + 25 + 0 + 25),
            "switchable_loads": 18,
            "unserved": 100,
        }
    )


@pytest.mark.parametrize(
    ("family", "rule"),
    [
        ("import limit", "grid.import_limit=34"),
        ("renewables", "renewables.pv=4"),
        ("unserved power", "unserved_energy_cost=null"),
        ("output limit", "generators.0.max_power=29"),
        ("output limit", "generators.0.min_power=21"),
        ("ramp up", "generators.0.ramp_up=9"),
        ("ramp down", "generators.0.ramp_down=4"),
        ("start-up ramp", "generators.0.startup_ramp=19"),
        ("shut-down ramp", "generators.0.shutdown_ramp=24"),
        ("minimum up time", "generators.0.min_up_hours=3.5"),
        ("minimum down time", "generators.0.min_down_hours=3"),
        ("reserve", "reserve.fraction_of_load=0.1"),
        ("power capacity", "battery.max_power=9"),
        ("energy capacity", "battery.min_energy=6"),
        ("state of charge", "battery.max_soc=0.9"),
        ("state of charge", "battery.min_soc=0.1"),
        ("stored energy", "battery.discharge_efficiency=0.9"),
        ("minimum run", "switchable_loads.min_run_hours=2"),
        ("minimum hours on", "switchable_loads.min_on_hours=13"),
    ],
)
def test_a_tighter_rule_is_caught_alone(write, family, rule):
    assert [found.family for found in violations(decomp.load_case(write(**CONFIG), [rule]), PLAN)] == [family]


@pytest.mark.parametrize(
    ("family", "change", "rules"),
    [
        ("balance", {"import": twice(31, 25, 30, 35.1)}, []),
        ("balance", {"import": twice(31, 25, 30, np.nan)}, []),
        ("battery power", {"sizes": {"power_capacity": 9}}, []),
        ("surplus power", {"surplus": twice(1, 0, 0, 0)}, []),
        ("shedding limit", {"unserved": twice(47, 0, 0, 0)}, []),
        ("final energy", {}, ["battery.start=0.5"]),
        (
            "ramp up",
            {},
            ["generators.0.initial_hours=1", "generators.0.initial_power=10", "generators.0.ramp_up=9.9"],
        ),
        ("shared commitment", {"statuses": {"unit.G": np.array([[1, 1, 1, 0], [1, 1, 1, 1]], dtype=bool)}}, []),
        ("power switched off", {"switched_off": twice(5, 0, 4, 0), "import": twice(30, 25, 30, 35)}, []),
        ("does not know the flow `gift`", {"gift": twice(0, 0, 0, 0)}, []),
        ("does not know the size `pv`", {"sizes": {"pv": 0}}, []),
        ("does not know the level `heat`", {"levels": {"heat": twice(0, 0, 0, 0)}}, []),
        ("does not know the status `pump`", {"statuses": {"pump": twice(True, True, True, True)}}, []),
    ],
)
def test_a_broken_plan_is_an_error(write, family, change, rules):
    with pytest.raises(decomp.AuditError, match=family):
        audit(decomp.load_case(write(**CONFIG), rules), changed(change))


def test_a_cost_term_that_the_audit_does_not_charge_is_an_error(write):
    with pytest.raises(decomp.AuditError, match="does not know the cost term `toll`"):
        audit(decomp.load_case(write(**CONFIG)), replace(PLAN, cost_terms=("fuel", "toll")))


def test_solve_refuses_a_plan_from_a_faulty_model(solve, monkeypatch):
    monkeypatch.setattr("decomp.site.model.components.units._ramps", lambda *_: None)
    with pytest.raises(decomp.AuditError, match="ramp up of G"):
        solve(
            load=[0, 50],
            generators=[{"name": "G", "max_power": 50, "ramp_up": 1, "initial_hours": 1, "min_up_hours": 9}],
        )


@pytest.mark.parametrize(
    ("family", "rules", "change"),
    [
        ("duration", ["battery.min_hours=1"], {}),
        ("duration", ["battery.max_hours=0.25"], {}),
        ("must run", ["generators.0.must_run=true"], {}),
        (
            "renewables",
            ["must_take.pv=5"],
            {"renewables": PLAN.flows["renewables"] - 1, "unserved": PLAN.flows["unserved"] + 1},
        ),
        ("start-up ramp", ["generators.0.ramps_from_minimum=true", "generators.0.ramp_up=9.5"], {}),
        ("reserve", ["reserve={power: [0, 1, 0, 0, 0, 1, 0, 0], within_ramps: true}", "generators.0.ramp_up=10"], {}),
        ("export limit", [], {"export": twice(0, 0, 0, 1), "unserved": PLAN.flows["unserved"] + twice(0, 0, 0, 1)}),
        (
            "importing while exporting",
            ["grid.export={price: 0, limit: 5}", "grid.simultaneous=forbid"],
            {"export": twice(0, 0, 0, 1), "unserved": PLAN.flows["unserved"] + twice(0, 0, 0, 1)},
        ),
        (
            "charging while discharging",
            ["battery.max_power=20", "battery.simultaneous=forbid"],
            {"charge": twice(10, 0, 1, 0)},
        ),
    ],
)
def test_tariff_and_benchmark_rules_are_audited(write, family, rules, change):
    case = decomp.load_case(write(**CONFIG), rules)
    assert family in [found.family for found in violations(case, changed(change))]
