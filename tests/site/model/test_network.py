"""Networks and siting, against hand arithmetic, enumeration and independent references."""

import itertools
import json

import numpy as np
import pytest

import decomp
from decomp.site.case.network.graph import cycles
from decomp.site.model.components import network as network_component
from tests.conftest import METHODS, ROOT, shared

CASES = ROOT / "tests" / "cases" / "networks"
REFERENCES = json.loads((CASES / "references.json").read_text())
UNITS = [
    {"name": "cheap", "bus": 1, "max_power": 200, "cost_linear": 10},
    {"name": "dear", "bus": 2, "max_power": 200, "cost_linear": 40},
]
LINES = [{"from": 1, "to": 2, "reactance": 1}, {"from": 2, "to": 3, "reactance": 1}]
LINES += [{"from": 1, "to": 3, "reactance": 1, "limit": 50}]
TRIANGLE = {
    "load": [90],
    "generators": UNITS,
    "network": {"buses": {1: {}, 2: {}, 3: {"load_share": 1}}, "lines": LINES},
}


def on(lines=LINES, buses=None, **config):
    return TRIANGLE | {"network": {"buses": buses or TRIANGLE["network"]["buses"], "lines": lines}} | config


@pytest.mark.parametrize("method", ["monolithic", "benders", "auto"])
@pytest.mark.parametrize("name", REFERENCES)
def test_references(name, method):
    result = decomp.solve(decomp.load_case(CASES / name, {"solver.method": method, "solver.name": "highs"}))
    assert result.lower_bound - 1e-4 <= REFERENCES[name]["objective"] <= result.objective + 1e-4
    assert (result.status, list(result.sites)) == ("optimal", REFERENCES[name]["sites"])
    assert sum(site["energy"] for site in result.sites.values()) == pytest.approx(result.energy_capacity)


@pytest.mark.parametrize("method", METHODS)
def test_a_triangle(solve, method):
    """Two thirds of the cheap unit's power and a third of the dear one's take the direct line, so they give 60 and 30.

    One more kW at bus 3 takes 2 more from the dear unit and 1 less from the cheap one.
    """
    result = solve(method, **TRIANGLE)
    assert result.objective == pytest.approx(1800)
    assert result.schedules["flows"].iloc[0].to_dict() == pytest.approx(
        {"flow.1-2": 10, "flow.2-3": 40, "flow.1-3": 50}
    )
    assert result.schedules["prices"].iloc[0].tolist() == pytest.approx([10, 40, 70])
    assert [line["congested_hours"] for line in result.network["lines"].values()] == [0, 0, 1]
    assert "commitment" not in result.schedules


def test_prices_by_period(solve):
    result = solve(**on(load=[30, 90, 90, 30], scenarios={"hours": 2, "weights": [3, 1]}))
    assert result.schedules["prices"]["price.3"].tolist() == pytest.approx([10, 70, 70, 10])
    assert (result.network["buses"]["3"]["mean_price"], result.network["hours"]) == (pytest.approx(40), 4)


def test_a_link_parallel_lines_and_an_island(solve):
    assert solve(**on([*LINES[:2], {"from": 1, "to": 3, "limit": 50}])).objective == pytest.approx(900)
    parallel = [{"from": 1, "to": 3, "reactance": 1, "limit": 30}, {"from": 3, "to": 1, "reactance": 3}, LINES[1]]
    assert solve(**on(parallel)).objective == pytest.approx(40 * 10 + 50 * 40)
    buses = {1: {}, 2: {"load": 5}, 3: {"load_share": 1}, "site": {}}
    assert solve(**on([{"from": 1, "to": 3, "reactance": 2}], buses)).objective == pytest.approx(900 + 200)


def test_sites_against_every_choice_of_them():
    path, keys = CASES / "mesh-siting-days.yaml", {"solver.name": "highs", "solver.gap": 1e-7, "battery.fixed_cost": 6}
    free = keys | {"battery.fixed_cost": 0, "battery.max_sites": None}
    choices = [list(own) for count in (1, 2) for own in itertools.combinations("bcde", count)]
    costs = [
        decomp.solve(decomp.load_case(path, free | {"battery.buses": own})).objective + 6 * len(own) for own in choices
    ]
    unlimited = {"battery.max_power": None, "battery.max_energy": None}
    result = decomp.solve(decomp.load_case(path, keys))
    assert (result.objective, list(result.sites)) == (pytest.approx(min(costs)), choices[np.argmin(costs)])
    assert decomp.solve(decomp.load_case(path, keys | unlimited)).objective <= result.objective + 1e-6


def test_a_smallest_size_holds_for_a_battery_that_is_built(solve):
    """At bus 3, 15 kW for an hour replace dear power at 70 by cheap power at 10, and each costs 1."""
    battery = {"power_cost": 12, "energy_cost": 0, "min_power": 20, "max_power": 50, "max_energy": 50, "max_sites": 1}
    result = solve(**on(load=[30, 90], battery=battery))
    assert (result.objective, list(result.sites)) == (pytest.approx(1200 + 20), ["3"])


def test_a_result_is_replayed_site_by_site_and_its_config_runs_again(tmp_path):
    case = decomp.load_case(CASES / "mesh-link-siting.yaml", {"analysis.saving": True})
    result = decomp.solve(case)
    result.save(tmp_path)
    assert decomp.load_case(tmp_path / "config.resolved.yaml").fingerprint() == result.input_hash
    stored = decomp.load_result(tmp_path)
    assert stored.schedules["flows"].shape == result.schedules["flows"].shape
    stored.sites["b"] = stored.sites.pop("c")
    moved = decomp.evaluate(case, stored)
    assert (list(moved.sites), moved.costs["battery_fixed"]) == (["b", "f"], pytest.approx(12))
    assert moved.saving < result.saving
    assert "batteries at buses c and f" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "network_map.png").exists()


@pytest.mark.parametrize("method", ["monolithic", "benders"])
def test_a_project_under_risk(solve, method):
    """The dear outcome has 90 kW and then 99. Each kW beyond 75 costs 70, and a battery cannot pay in one step."""
    config = on(load=[30, 90], scenarios={"hours": 1}, risk={"level": 0.5}, battery={"power_cost": 1, "energy_cost": 1})
    result = solve(method, **config, project={"years": 2, "discount_rate": 0, "load_growth": 0.1})
    assert result.objective == pytest.approx(1800 + 9 * 70 / 2)


@pytest.mark.parametrize("seed", range(10))
def test_the_cycles_are_a_basis(write, seed):
    random = np.random.default_rng(seed)
    ends = [random.choice(12, 2, replace=False).tolist() for _ in range(6 + 2 * seed)]
    lines = [{"from": one, "to": other, "reactance": 1} for one, other in ends]
    network = decomp.load_case(write(network={"buses": {bus: {} for bus in range(12)}, "lines": lines})).network
    incidence = np.zeros((len(ends), 12))
    incidence[np.arange(len(ends))[:, None], network.ends] = 1, -1
    basis = np.array([[dict(cycle).get(line, 0) for line in range(len(ends))] for cycle in cycles(network)])
    assert len(basis) == len(ends) - np.linalg.matrix_rank(incidence)
    assert not len(basis) or (np.linalg.matrix_rank(basis) == len(basis) and not (basis @ incidence).any())


def test_the_audit_knows_kirchhoffs_law(solve, monkeypatch):
    add = network_component.add

    def without_the_law(formulation):
        add(formulation)
        formulation.model.network.voltage_law.deactivate()

    monkeypatch.setattr(network_component, "add", without_the_law)
    with pytest.raises(decomp.AuditError, match="Kirchhoff's law of line"):
        solve(**TRIANGLE)


def test_an_infeasible_case_names_the_bus_and_the_line(solve):
    result = solve(**on(load=[30, 170]))
    assert result.status == "infeasible"
    assert "the balance of bus 3, by 20.00 kW; the limit of line 1-3" in " ".join(result.diagnosis)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (on([*LINES, {"from": 1, "to": 4}]), r"network.lines\[3\].to: there is no bus `4`; use one of: 1, 2, 3"),
        (on([{"from": 1, "to": 1}]), r"network.lines\[0\]: the line runs from `1` to itself; correct"),
        (on([{"from": 1, "to": 2, "reactance": 0}]), r"network.lines\[0\]: reactance is 0; give the true one"),
        (on([{"form": 1, "to": 2}]), r"network.lines\[0\].form: unknown key; did you mean `from`"),
        (on(LINES[:1]), "the island of bus 3 has load and no supply; join it"),
        (on(grid={"price": 1}), "grid: on a network, this needs a bus; add `bus`"),
        (on(renewables={"pv": [1]}), r"renewables.pv: on a network, this needs a bus; write it as \{bus"),
        (on(battery={"power_cost": 1, "energy_cost": 1, "buses": [9]}), r"battery.buses\[0\]: there is no bus `9`"),
        (on(buses={1: {}, 2: {}, 3: {}}), "load: no bus has a share of it"),
        (on(load=None), "load: the buses have a `load_share` of it"),
        (on(analysis={"controller": {}}), "analysis.controller: this is made for one bus"),
    ],
)
def test_mistakes(write, config, words):
    with pytest.raises(decomp.InputError, match=f"case.yaml: .*{words}"):
        decomp.load_case(write(**config))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("fixed", "modules"), [(0, 3), (120, 3), (180, 0)])
def test_modules_and_a_fixed_cost_on_one_bus(solve, method, fixed, modules):
    """Each kW that is moved saves 2, of 10 kW at most. A module of 4 kW costs 2, and the fixed cost is a twelfth."""
    battery = {"power_cost": 6, "energy_cost": 0, "module": {"power": 4, "energy": 5}, "fixed_cost": fixed}
    result = solve(method, load=[0, 10], grid={"price": [1, 3]}, battery=battery)
    assert (result.power_capacity, result.energy_capacity) == pytest.approx((4 * modules, 5 * modules), abs=1e-5)
    assert result.objective == pytest.approx(10 + 6 + fixed / 12 if modules else 30)


@pytest.mark.slow
def test_a_day_of_the_rts_system():
    reference = json.loads(shared("data/rts-gmlc/references.json").read_text())[1]
    keys = {"scenarios.pick": reference["pick"], "solver.name": "highs"}
    result = decomp.solve(decomp.load_case(shared("data/rts-gmlc/siting.yaml"), keys))
    assert result.status == "optimal"
    assert result.lower_bound <= reference["objective"] + 1 and reference["lower_bound"] - 1 <= result.objective


def test_a_battery_that_cannot_help_does_not_move_the_shortfall(solve):
    network = {"buses": {"a": {}, "b": {"load_share": 1}}, "lines": [{"from": "a", "to": "b", "limit": 20}]}
    battery = {"power_cost": 1, "energy_cost": 1}
    result = solve(network=network, load=[21, 22, 30, 50], grid={"bus": "a", "price": 1}, battery=battery)
    assert [own["power"] for own in result.imbalances] == pytest.approx([1, 2, 10, 30])


def test_each_bus_shows_its_load(solve):
    network = {"buses": {"a": {"load_share": 1}, "b": {"load_share": 3}}, "lines": [{"from": "a", "to": "b"}]}
    result = solve(network=network, load=[8, 4], grid={"bus": "a", "price": 1})
    assert result.schedules["buses"].to_dict("list") == {"load.a": [2, 1], "load.b": [6, 3]}
