"""Energy in a battery comes from charging, from a stated start, or with a warning."""

import pytest

import decomp
from tests.conftest import METHODS, ROOT

BACKUP = ROOT / "tests" / "faults" / "backup-only.yaml"
"""Six hours of 100 kW must be in store at all times."""


def run(keys):
    return decomp.solve(decomp.load_case(BACKUP, {"solver.name": "highs"} | keys))


def stated(result):
    return [line for line in result.warnings if "starting charge" in line]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keys", [{}, {"renewables.pv": 0}, {"battery.min_soc": 0.2}])
def test_a_battery_that_can_never_charge_starts_empty(method, keys):
    result = run({"solver.method": method} | keys)
    assert result.status == "infeasible"
    assert all(words in result.diagnosis[0] for words in ("can never charge", "battery.start", "charge_from: any"))


def test_it_holds_no_reserve_either():
    result = run({"outage": None, "reserve.power": 10, "battery.reserve_hours": 1})
    assert (result.status, "can never charge" in result.diagnosis[0]) == ("infeasible", True)


def test_a_stated_start_needs_no_warning():
    result = run({"battery.start": 0.5})
    assert (result.energy_capacity, stated(result)) == (pytest.approx(1200), [])


def test_a_start_is_no_remedy_for_a_battery_that_leaks():
    assert "battery.start" not in run({"battery.self_discharge": 0.001}).diagnosis[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"battery.charge_from": "any"},
        {"renewables.pv": [0, 1, 0, 0], "grid.price": [0.1, 0.1, 0.1, 9]},
        {"sized_renewables.pv": {"profile": [0, 1, 0, 0], "capacity_cost": 100}},
    ],
)
def test_a_stock_that_nothing_supplied_is_stated(keys):
    (warning,) = stated(run(keys))
    assert "neither supplied nor paid for" in warning


def test_a_battery_that_charges_what_it_holds_gets_no_warning():
    keys = {"battery.charge_from": "any", "grid.price": [0.1, 0.1, 9, 9], "outage.load_share": 0.1}
    assert stated(run(keys)) == []
