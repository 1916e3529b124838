"""Records of the Utility Rate Database, and hand-written tiers, ratchets and holidays."""

import json

import numpy as np
import pandas as pd
import pytest

import decomp
from decomp.site.audit.bill import bill_of
from decomp.site.plan import Plan
from tests.conftest import METHODS, ROOT, shared, slow_after

FLAT = [[0] * 24] * 12
RECORD = {"energyratestructure": [[{"rate": 0.1}]], "energyweekdayschedule": FLAT, "energyweekendschedule": FLAT}
JUNE = {"start": "2025-06-01 00:00", "step_minutes": 720, "load": [10, 30] * 30}
"""14,400 kWh, with a peak of 30 kW."""
BILLED = [
    *("jackson-emc-res", "ladwp-a2", "peco-ht-coincident", "pge-e20", "sce-tou-gs2b", "southcentral-lp1", "coned-sc9"),
    *(
        "entergy-pst",
        "fpl-gsld1",
        "sdge-altou",
        "made-up-minimum-binds",
        "made-up-ratchet-range",
        "made-up-ratchet-months",
    ),
]


@pytest.fixture
def bill(solve, tmp_path):
    def bill(record, grid=None, **config):
        (tmp_path / "rate.json").write_text(json.dumps(record))
        return solve(**JUNE | config, grid={"urdb": "rate.json"} | (grid or {}))

    return bill


def published(name, write):
    expected = json.loads(shared("data/urdb/bills.json").read_text())[f"{name}.json"]
    files = {
        "load": {"file": str(shared("data/urdb/load.csv"))},
        "grid": {"urdb": str(shared(f"data/urdb/{name}.json"))},
    }
    case = decomp.load_case(write(**files))
    if name == "peco-ht-coincident":  # PySAM leaves that charge out: 0.79 for each kW of a month's peak
        load = pd.read_csv(shared("data/urdb/load.csv"), index_col=0, parse_dates=True).iloc[:, 0]
        coincident = 0.79 * load.groupby(load.index.month).max().sum()
        expected |= {key: expected[key] + coincident for key in ("total", "demand_tou")}
    return case, expected


@pytest.mark.parametrize("name", slow_after(6, BILLED))
def test_published_bills_by_the_audit(name, write):
    case, expected = published(name, write)
    found = {
        term: sum(months) for term, months in bill_of(case, Plan({}, {"import": case.load}, {}))["charges"].items()
    }
    assert sum(found.values()) == pytest.approx(expected["total"], abs=0.05)
    assert found.get("demand_charges", 0) == pytest.approx(expected["demand_flat"] + expected["demand_tou"], abs=0.05)
    assert found.get("minimum_charge", 0) == pytest.approx(expected["minimum_adder"], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", BILLED)
def test_published_bills_by_the_model(name, write):
    case, expected = published(name, write)
    result = decomp.solve(case)
    assert (result.objective, result.lower_bound) == pytest.approx((expected["total"],) * 2, abs=1, rel=1e-4)


@pytest.mark.parametrize(
    ("fields", "total"),
    [
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 1440 + 60),
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year"}, 1440 + 10),
        ({"fixedmonthlycharge": 7}, 1440 + 7),
        ({"minmonthlycharge": 2000}, 2000),
        ({"mincharge": 50, "minchargeunits": "$/day"}, 1500),
        ({"annualmincharge": 24_000}, 2000),
        ({"fueladjustmentsmonthly": [0] * 5 + [0.02] + [0] * 6}, 1728),
        ({"energyratestructure": [[{"rate": 0.1, "max": 100, "unit": "kWh daily"}, {"rate": 0.2}]]}, 300 + 2280),
        ({"energyratestructure": [[{"rate": 0.1, "max": 200, "unit": "kWh/kW"}, {"rate": 0.05}]]}, 600 + 420),
        ({"energyratestructure": [[{"rate": 0.1, "max": 10, "unit": "kWh/kW daily"}, {"rate": 0.05}]]}, 900 + 270),
        (
            {"flatdemandstructure": [[{"rate": 5, "max": 10}, {"rate": 2, "adj": 1}]], "flatdemandmonths": [0] * 12},
            1550,
        ),
    ],
)
@pytest.mark.parametrize("power", slow_after(1, ["MW", "kW"]))
def test_each_field_by_hand(bill, fields, total, power):
    load = (np.array(JUNE["load"]) / (1000 if power == "MW" else 1)).tolist()
    result = bill(RECORD | fields, load=load, units={"power": power, "currency": "cent"})
    assert (result.objective, result.lower_bound) == pytest.approx((100 * total,) * 2, rel=1e-5)
    assert sum(map(sum, result.bill["charges"].values())) == pytest.approx(100 * total)


def test_as_downloaded(bill):
    whole = {"energyRateStrux": [{"energyRateTiers": [{"rate": 0.1}]}], "energyWeekdaySched": FLAT, "rateName": "A"}
    for record in ({"items": [RECORD]}, [whole | {"energyWeekendSched": FLAT, "minCharge": None}]):
        result = bill(record)
        assert (result.objective, result.warnings[:-1]) == (pytest.approx(1440), [])


def test_rates_with_their_own_tiers_pay_their_share(bill):
    """Mornings have a quarter of the energy."""
    halves = [[0] * 12 + [1] * 12] * 12
    rates = [[{"rate": 0.1, "max": 4400}, {"rate": 0.2}], [{"rate": 0.3, "max": 4400}, {"rate": 0.7}]]
    result = bill({"energyratestructure": rates, "energyweekdayschedule": halves, "energyweekendschedule": halves})
    assert result.objective == pytest.approx(0.25 * (440 + 2000) + 0.75 * (1320 + 7000))
    assert "approximate for a new plan" in " ".join(result.warnings)


def test_sell_rates(bill):
    record = RECORD | {"energyratestructure": [[{"rate": 0.1, "sell": 0.04}]]}
    assert bill(record, renewables={"pv": 20}).objective == pytest.approx(3600 * (0.1 - 0.04))
    assert bill(record, {"export": {"limit": 5}}, renewables={"pv": 20}).objective == pytest.approx(360 - 1800 * 0.04)


@pytest.mark.parametrize(
    "field",
    [
        {"demandreactivepowercharge": 0.2},
        {"demandratchetpercentage": [0.8] * 12},
        {"dgrules": "Net Metering"},
        {"lookbackpercent": 0.5},
        {"somenewcharge": 3},
    ],
)
def test_what_is_not_modelled_is_named(bill, field):
    assert next(iter(field)) in " ".join(bill(RECORD | field).warnings)


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ({"items": [RECORD, RECORD]}, "holds 2 tariffs"),
        ({"name": "nothing"}, "no energy or demand rates"),
        (RECORD | {"energyweekdayschedule": [[1] * 24] * 12}, "energyweekdayschedule must name a period"),
        (RECORD | {"energyweekendschedule": FLAT[:3]}, "energyweekendschedule"),
        (RECORD | {"coincidentratestructure": [[{"rate": 1}]] * 2}, "coincidentschedule must name a period"),
        (RECORD | {"energyratestructure": [[{"rate": "high"}]]}, r"energyratestructure\[0\]\[0\]\.rate"),
        (RECORD | {"energyratestructure": [[{"rate": 1, "max": 9, "unit": "kWh/hp"}, {"rate": 2}]]}, "kwh/hp"),
        (RECORD | {"flatdemandstructure": [[{"rate": 1}]], "flatdemandunit": "kW daily"}, "flatdemandunit"),
    ],
)
def test_bad_records(bill, record, words):
    with pytest.raises(decomp.InputError, match=rf"rate\.json.*{words}"):
        bill(record)


def test_a_saved_config_needs_no_record_and_tiers_are_in_the_hash(bill, tmp_path):
    def tiers(price):
        return RECORD | {"energyratestructure": [[{"rate": 0.1, "max": 500}, {"rate": price}]], "minmonthlycharge": 9}

    result = bill(tiers(0.2))
    result.save(tmp_path / "out")
    assert bill(tiers(0.3)).input_hash != result.input_hash
    again = decomp.solve(decomp.load_case(tmp_path / "out" / "config.resolved.yaml"))
    assert (again.objective, again.input_hash) == (pytest.approx(result.objective), result.input_hash)


@pytest.mark.parametrize(("months", "billed"), [(12, 100 + 2 * 50 + 9 * 10), (11, 100 + 10 * 10)])
def test_a_ratchet_wraps_round_only_in_a_year(solve, months, billed):
    days = pd.date_range("2025-01-01", f"2025-{months}-01").union(
        pd.date_range(f"2025-{months}-01", periods=19 + months)
    )
    charge = {"price": 1, "ratchet": {"share": 0.5, "months": 2}}
    load = [10] * (len(days) - 1) + [100]
    result = solve(start="2025-01-01", step_minutes=1440, load=load, grid={"price": 0, "demand_charges": charge})
    assert result.objective == pytest.approx(billed)


def test_public_holidays(write):
    """Thursday 3 July 2025, and Independence Day."""
    price = {"default": 1, "rates": [{"price": 5, "days": "weekdays"}]}
    config = write(start="2025-07-03", step_minutes=1440, load=[1, 1], grid={"price": price})
    for region, prices in ((None, [5, 5]), ("US", [5, 1]), ("DE-BY", [5, 5])):
        assert decomp.load_case(config, {"grid.holidays": region}).series["grid.price"][0].tolist() == prices
    with pytest.raises(decomp.InputError, match=r"grid\.holidays: `Atlantis` is not known"):
        decomp.load_case(config, {"grid.holidays": "Atlantis"})


@pytest.mark.parametrize("method", ["monolithic", "benders"])
def test_falling_tiers_need_no_invented_limits(solve, method):
    """Levelling the load to 20 kW saves 100 on demand, and moves 2,000 kWh into the cheaper tier. It costs 39."""
    rates = [{"tiers": [{"up_to": 200, "price": 0.1}, {"price": 0.05}], "tiers_per": "demand"}]
    grid, battery = (
        {"price": {"rates": rates}, "demand_charges": {"price": 10}},
        {"power_cost": 0.01, "energy_cost": 0.01},
    )
    assert solve(method, **JUNE, grid=grid, battery=battery).objective == pytest.approx(400 + 520 + 200 + 39)


def fault(name, method):
    keys = {"solver.name": "highs", "solver.method": method, "solver.gap": 1e-7}
    return decomp.solve(decomp.load_case(ROOT / "tests" / "faults" / f"{name}.yaml", keys))


def test_blocks_follow_the_billed_demand():
    """SAM's bill."""
    result = fault("look-back", "auto")
    assert (result.objective, result.lower_bound) == pytest.approx((12_490,) * 2)
    assert not any("lookbackpercent" in line for line in result.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_a_rate_without_import_leaves_no_trace(method):
    """December imports 1.5 · (70.381 + 8.575) kWh, and January 1.5 · 51.986 kWh, nearly all in the second tier."""
    december = 1.5 * (70.381 * 0.31 + 8.575 * (0.31 / 3 + 0.2 * 2 / 3))
    january = 1.5 * 51.986 * 0.209 - 0.009 * 517.32 * 3 / 744
    assert fault("month-end", method).objective == pytest.approx(december + january, abs=0.005)


def nested(*tiers):
    """Each is a `max`, a unit and a rate. The last tier, at 0.01, is added."""
    stated = [{"max": end, "unit": unit, "rate": rate} for end, unit, rate in tiers]
    return RECORD | {"energyratestructure": [[*stated, {"unit": "kWh/kW", "rate": 0.01}]]}


BLOCK = 200, "kWh/kW", None
NESTED = {
    "steps": (
        nested(BLOCK, (1000, "kWh", 0.2), (None, "kWh", 0.1), (400, "kWh/kW", 0.05)),
        200 + 500 + 300 + 24,
    ),
    "a step that outlasts its block": (
        nested(BLOCK, (1000, "kWh", 0.2), (9000, "kWh", 0.15), (1e38, "kWh", 0.1), (400, "kWh/kW", 0.05)),
        200 + 750 + 300 + 24,
    ),
    "steps in a later block": (
        nested((200, "kWh/kW", 0.2), (400, "kWh/kW", None), (10, "kWh", 0.15), (7000, "kWh", 0.1), (None, "kWh", 0.05)),
        1200 + 100 + 250 + 24,
    ),
    "a free first step": (nested(BLOCK, (25, "kWh", 0.0), (None, "kWh", 0.1)), 597.5 + 84),
    "a cheap step in a later block": (
        nested((200, "kWh/kW", 0.2), (400, "kWh/kW", None), (7000, "kWh", 0.0), (None, "kWh", 0.15)),
        1200 + 0 + 750 + 24,
    ),
}
"""With June's bill. Its 30 kW end the blocks at 6,000 and 12,000 kWh."""


@pytest.mark.parametrize("name", NESTED)
@pytest.mark.parametrize("power", ["kW", "MW"])
def test_kwh_tiers_within_blocks_per_kw(bill, name, power, tmp_path):
    record, total = NESTED[name]
    load = (np.array(JUNE["load"]) / (1000 if power == "MW" else 1)).tolist()
    result = bill(record, load=load, units={"power": power})
    assert (result.objective, result.lower_bound) == pytest.approx((total,) * 2, rel=1e-5)
    assert not any("is free" in line for line in result.warnings)
    result.save(tmp_path / "out")
    assert decomp.load_case(tmp_path / "out" / "config.resolved.yaml").fingerprint() == result.input_hash


def test_a_battery_under_tiers_that_fall_and_rise_again(bill):
    """Levelling the load to 20 kW, for 39, ends the blocks at 4,000 and 8,000 kWh. Its falls exceed its price."""
    result = bill(NESTED["a cheap step in a later block"][0], battery={"power_cost": 0.01, "energy_cost": 0.01})
    assert result.objective == pytest.approx(800 + 0 + 150 + 64 + 39)


@pytest.mark.parametrize("tiers", [[(200, "kWh/kW", 0.001)], [BLOCK, (9000, "kWh", 0.001), (None, "kWh", 0.1)]])
def test_tiers_that_reward_a_peak_are_refused(bill, tiers):
    with pytest.raises(decomp.InputError, match=r"reward a higher peak in 2025-06.*tiers for the month"):
        bill(nested(*tiers))


@pytest.mark.parametrize(
    ("keys", "billed"),
    [
        ({}, [100, 50, 50, 60, 50]),
        ({"among": [7, 8]}, [100, 10, 10, 60, 30]),
        ({"during": [6, 7, 8]}, [100, 50, 50, 60, 10]),
    ],
)
def test_a_ratchet_on_summer_months(solve, keys, billed):
    """From May to September. The energy's first 100 kWh for each kW billed cost 0.01, which doubles the bill."""
    days = pd.date_range("2025-05-01", "2025-09-30")
    load = np.array([100, 10, 10, 60, 10])[days.month - 5].tolist()
    rates = [{"tiers": [{"up_to": 100, "price": 0.01}, {"price": 0}], "tiers_per": "demand"}]
    grid = {"price": {"rates": rates}, "demand_charges": {"price": 1, "ratchet": {"share": 0.5} | keys}}
    result = solve(start="2025-05-01", step_minutes=1440, load=load, grid=grid)
    assert result.bill["charges"]["demand_charges"] == pytest.approx(billed)
    assert result.objective == pytest.approx(2 * sum(billed))
