"""Net metering, net billing, a yearly peak and coincident charges, against bills that are worked out here."""

import json

import numpy as np
import pandas as pd
import pytest

import decomp
from tests.conftest import CONFIGS, METHODS

SHOP = pd.read_csv(CONFIGS / "shop-year.csv", parse_dates=["time"], index_col="time")
PRICE = np.where((SHOP.index.hour >= 16) & (SHOP.index.hour < 21), 0.3, 0.12)
TARIFF = {"default": 0.12, "rates": [{"price": 0.3, "hours": "16-21"}]}
SYSTEM_PEAKS = [f"{SHOP.index[0].year}-{day}:00" for day in ("06-24 16", "07-15 17", "08-19 16", "09-02 15")]
BATTERY = {"power_cost": 0.1, "energy_cost": 0.08, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
FLAT = [[0] * 24] * 12
RECORD = {"energyratestructure": [[{"rate": 0.1}]], "energyweekdayschedule": FLAT, "energyweekendschedule": FLAT}


def net_metering(bought, sold):
    balance = (PRICE - 0.02) @ (bought - sold)
    return 0.02 * bought.sum() + max(balance, 0.25 * balance)


GRIDS = {
    "net metering": ({"net_metering": {"non_bypassable": 0.02, "surplus_share": 0.25}}, net_metering),
    "net billing": ({"export": {"price": 0.04}}, lambda bought, sold: PRICE @ bought - 0.04 * sold.sum()),
    "yearly peak": (
        {"demand_charges": [{"price": 90, "per": "year"}]},
        lambda bought, _: PRICE @ bought + 90 * bought.max(),
    ),
    "coincident": (
        {"demand_charges": [{"price": 60, "per": "year", "at": SYSTEM_PEAKS}]},
        lambda bought, _: PRICE @ bought + 60 * bought[SYSTEM_PEAKS].mean(),
    ),
    "coincident by month": (
        {"demand_charges": [{"price": 15, "at": SYSTEM_PEAKS}]},
        lambda bought, _: PRICE @ bought + 15 * bought[SYSTEM_PEAKS].sum(),
    ),
}


@pytest.mark.parametrize("pv", [100, 900])
@pytest.mark.parametrize("name", GRIDS)
def test_a_years_bill(solve, name, pv):
    """Without a battery the flows follow from the data. With one, the plan's own flows are billed."""
    grid, bill = GRIDS[name]
    file = str(CONFIGS / "shop-year.csv")
    site = {"load": {"file": file, "column": "load_kw"}, "grid": {"price": TARIFF} | grid}
    site["renewables"] = {"pv": {"file": file, "column": "sun", "scale": pv}}
    result = solve("auto", **site, battery=BATTERY, analysis={"saving": True, "break_even": False})
    net = SHOP["load_kw"] - pv * SHOP["sun"]
    flows = result.dispatch.set_index(SHOP.index)
    for found, by_hand in (
        (result.bill_today, bill(net.clip(lower=0), -net.clip(upper=0))),
        (result.bill, bill(flows["import"], flows.get("export"))),
    ):
        assert sum(map(sum, found["charges"].values())) == pytest.approx(by_hand, abs=0.01)
    assert result.subproblem_solver == "kernel"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("share", "pv", "cost"), [(0, 20, 10 + 30), (0.4, 20, 10 + 30), (1, 50, 10 - 90 + 75)])
def test_the_true_up_stops_a_plant_at_the_years_own_use(solve, method, share, pv, cost):
    """A kW costs 1.5 and earns 3 until the balance is zero, and then its share of 3."""
    grid = {"price": 4, "net_metering": {"non_bypassable": 1, "surplus_share": share}}
    plants = {"pv": {"profile": [1, 0], "capacity_cost": 18, "max_capacity": 50}}
    result = solve(method, load=[10, 10], grid=grid, sized_renewables=plants)
    assert (result.capacities["pv"], result.objective) == pytest.approx((pv, cost), abs=1e-3)


def test_each_outcome_has_its_own_true_up(solve):
    """The sunny one's surplus of 10 is lost, and does not offset the 20 that the dark one buys."""
    scenarios = {"hours": 2, "kind": "outcomes"}
    grid = {"price": 1, "net_metering": {}}
    assert solve(load=[10] * 4, renewables={"pv": [30, 0, 0, 0]}, grid=grid, scenarios=scenarios).objective == 10


@pytest.mark.parametrize(
    ("fields", "grid", "total"),
    [
        ({"dgrules": "Net Metering"}, {"export": {}}, 0.1 * (3600 - 1800)),
        ({"dgrules": "Net Metering"}, {}, 360),
        ({"dgrules": "Net Billing Instantaneous", "energyratestructure": [[{"rate": 0.1, "sell": 0.03}]]}, {}, 306),
        ({"coincidentratestructure": [[{"rate": 2}]], "coincidentschedule": FLAT}, {}, 360 + 2 * 10),
    ],
)
def test_a_records_rules(solve, tmp_path, fields, grid, total):
    (tmp_path / "rate.json").write_text(json.dumps(RECORD | fields))
    june = {"start": "2025-06-01 00:00", "step_minutes": 720, "load": [10] * 60, "renewables": {"pv": [0, 15] * 30}}
    assert solve(**june, grid={"urdb": "rate.json"} | grid).objective == pytest.approx(total)


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"net_metering": {}, "export": {"price": 1}}, "export.price: net_metering credits"),
        ({"net_metering": {"surplus_share": 2}}, "net_metering.surplus_share"),
        ({"demand_charges": [{"price": 1, "at": "2031-01-01 10:00"}]}, "none of the hours of `at` lies in the case"),
        ({"demand_charges": [{"price": 1, "per": "year", "ratchet": {"share": 1, "months": 2}}]}, "a month's own peak"),
    ],
)
def test_bad_input(write, grid, words):
    with pytest.raises(decomp.InputError, match=f"(?s)case.yaml.*{words}"):
        decomp.solve(decomp.load_case(write(start="2025-06-01 00:00", load=[1, 2], grid={"price": 1} | grid)))
