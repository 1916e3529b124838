"""The investment's figures, on one horizon and in cash, against sums worked by hand."""

import json

import pytest

import decomp
from tests.conftest import ROOT

FAULTS = ROOT / "tests" / "faults"
SHIFT = {"step_minutes": 720, "load": [10, 10], "grid": {"price": [0.1, 0.2]}}
"""A battery of 10 kW and 120 kWh saves 12 a day."""


def annuity_factor(years, rate=0.06):
    return (1 - (1 + rate) ** -years) / rate


def run(name, **keys):
    return decomp.solve(decomp.load_case(FAULTS / f"{name}.yaml", {"solver.name": "highs"} | keys))


def report_of(result, folder):
    result.save(folder)
    return (folder / "report.html").read_text()


def test_a_shorter_life_is_bought_again():
    """PV for 180,000 and a battery for 106,000 save 330 a day. The third battery has five years left at the end."""
    figures = run("two-lives").economics
    left = 106_000 / annuity_factor(10) * annuity_factor(5)
    value = 330 * 365 * annuity_factor(25) - 286_000 - 106_000 * (1.06**-10 + 1.06**-20) + left * 1.06**-25
    assert (figures["horizon_years"], figures["net_present_value"]) == (25, pytest.approx(value))
    assert figures["payback_years"] == pytest.approx(286_000 / (330 * 365))
    flows = figures["cash_flows"]
    assert {year: paid for year, paid in enumerate(flows["repurchase"]) if paid} == pytest.approx(
        {10: -106_000, 20: -106_000}
    )
    discounted = sum(net / (1 + figures["rate_of_return"]) ** year for year, net in enumerate(flows["net"]))
    assert discounted == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("pv", "battery"), [(25, 10), (20, 10), (12, 30), (22.5, 10.25)])
def test_the_least_cost_is_the_greatest_present_value(pv, battery):
    lives = {"sized_renewables.pv.capital.life_years": pv, "battery.capital.life_years": battery}
    result = run("two-lives", **lives)
    assert min(result.power_capacity, result.capacities["pv"]) > 1
    value = result.economics["net_present_value"]
    assert value == pytest.approx(365 * result.saving * annuity_factor(max(pv, battery)))
    assert value > run("two-lives", **lives, **{"battery.max_power": 0}).economics["net_present_value"]


@pytest.mark.parametrize("penalty", [5, 1e7])
def test_lost_load_is_no_cash(penalty, tmp_path):
    """A battery for 58,000 serves 120 kWh a day that were lost, and the site now pays 0.2 for each."""
    result = run("lost-load", unserved_energy_cost=penalty)
    figures = result.economics
    assert figures["yearly_penalties_avoided"] == pytest.approx(365 * 120 * penalty)
    assert figures["yearly_cash_saving"] == pytest.approx(-365 * 24)
    assert figures["net_present_value"] == pytest.approx(-58_000 - 365 * 24 * annuity_factor(10, 0.07))
    assert (figures["payback_years"], figures["rate_of_return"]) == (None, None)
    page = report_of(result, tmp_path)
    assert "Penalties avoided a year, not cash" in page
    assert "never pays back, because it saves no cash" in page


def test_a_penalty_on_the_schedule_is_no_cash(solve):
    battery = {"capital": {"power": 10, "energy": 10, "life_years": 10, "discount_rate": 0}}
    grid = {"price": 0.1, "schedule": {"power": "mean", "penalty": 1}}
    figures = solve(step_minutes=720, load=[10, 30], grid=grid, battery=battery).economics
    assert figures["yearly_saving"] > 0
    assert (figures["yearly_cash_saving"], figures["payback_years"]) == (pytest.approx(0, abs=0.01), None)


@pytest.mark.parametrize(("price", "years"), [(250, 30_000 / 4380), (365, 10), (500, None)])
def test_a_payback_lies_within_the_life(write, price, years, tmp_path):
    capital = {"power": 0, "energy": price, "life_years": 10, "discount_rate": 0.05}
    result = decomp.evaluate(decomp.load_case(write(**SHIFT, battery={"capital": capital})), (10, 120))
    assert result.economics["payback_years"] == (years and pytest.approx(years))
    assert ("in 10 years does not cover what it costs" in report_of(result, tmp_path / "out")) == (years is None)


@pytest.mark.parametrize(("life", "left"), [(20, 22_500), (6, 5000)])
def test_a_missed_payback_says_when_the_value_left_makes_up_for_it(write, life, left):
    """A battery for 30,000 saves 21,900 in the project's five years."""
    battery = {"capital": {"power": 0, "energy": 250, "life_years": life}}
    case = decomp.load_case(write(**SHIFT, battery=battery, project={"years": 5, "discount_rate": 0}))
    figures = decomp.evaluate(case, (10, 120)).economics
    assert figures["net_present_value"] == pytest.approx(21_900 - 30_000 + left)
    assert ("with the value left at the end it does" in figures["why_null"]["payback_years"]) == (life == 20)


def test_a_battery_that_only_stands_by_never_pays_back(tmp_path):
    result = run("backup-only", **{"battery.start": 1})
    figures = result.economics
    assert (figures["payback_years"], figures["rate_of_return"]) == (None, None)
    assert figures["net_present_value"] == pytest.approx(-(100 * 500 + 600 * 400))
    assert "<span>Payback</span><b>Never</b>" in report_of(result, tmp_path)


def test_figures_without_a_baseline_are_null(tmp_path):
    result = run("lost-load", unserved_energy_cost=None)
    assert [result.economics[key] for key in ("payback_years", "net_present_value", "rate_of_return")] == [None] * 3
    assert "because the site as it is today has no plan" in report_of(result, tmp_path)


def test_a_stored_result_without_the_newer_figures_is_reported(tmp_path):
    content = run("two-lives").to_dict()
    newer = "horizon_years why_null penalties penalties_without_battery yearly_cash_saving yearly_penalties_avoided"
    for key in newer.split():
        del content["economics"][key]
    for key in ("repurchase", "value_left"):
        del content["economics"]["cash_flows"][key]
    (tmp_path / "result.json").write_text(json.dumps(content))
    assert "pays back in 2.4 years" in report_of(decomp.load_result(tmp_path), tmp_path / "again")
