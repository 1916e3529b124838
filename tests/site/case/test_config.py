import pytest

import decomp
from tests.conftest import CONFIGS

GOOD = "load: [1, 2]\ngrid: {price: 1}\nbattery: {power_cost: 1, energy_cost: 1}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solver: {gapp: 1}", r"solver\.gapp: unknown key; did you mean `gap`"),
        ("generators: [{name: A, max_power: 1, ramp_upp: 1}]", r"generators\[0\]\.ramp_upp.*`ramp_up`"),
        ("renewables: {pv: {file: a.csv, colum: x}}", r"renewables\.pv\.colum.*`column`"),
        ("generators: [{name: A}]", r"generators\[0\]\.max_power: this key is required"),
        ("generators: [{name: A, max_power: 1, cost_quadratic: -1}]", "cost_quadratic.*concave"),
        ("generators: [{name: A, max_power: 1, min_power: 2}]", "min_power.*above max_power"),
        ("generators: [{name: A, max_power: 1}, {name: A, max_power: 2}]", "name `A`"),
        ("generators: [{name: A, max_power: 1, initial_power: 1}]", "needs initial_hours"),
        ("load: [3, 4]", "line 4.*`load` is repeated"),
        ("renewables: {pv: [1, .nan]}", r"renewables\.pv\[1\].*finite"),
        ("renewables: {pv: [1, 2, 3]}", "load has 2 steps.*renewables.pv has 3"),
        ("renewables: {pv: [1, -2]}", r"renewables\.pv: step 1"),
        ("renewables: {pv: {file: absent.csv}}", r"renewables\.pv.*absent\.csv.*check the path"),
        ("unserved_energy_cost: true", "unserved_energy_cost: must be a number"),
        ("scenarios: {hours: 1, weights: [1, 2, 3]}", r"scenarios\.weights"),
        ("scenarios: {hours: 1, pick: [2]}", r"scenarios\.pick.*0 to 1"),
        ("scenarios: {hours: 1.5}", r"scenarios\.hours.*whole number"),
        ("version: 2", "version"),
        ("name: [", "not valid YAML"),
        ("name: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_bad_input_names_the_file_and_the_key(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(GOOD + text)
    with pytest.raises(decomp.InputError, match=rf"bad\.yaml.*{message}"):
        decomp.load_case(tmp_path / "bad.yaml")


def test_an_efficiency_in_percent_gets_the_remedy():
    with pytest.raises(decomp.InputError, match=r"battery\.charge_efficiency.*write 95% as 0\.95"):
        decomp.load_case(CONFIGS / "community-1.yaml", ["battery.charge_efficiency=95"])


def test_defaults_and_overrides(tmp_path):
    (tmp_path / "site.yaml").write_text(GOOD + "solver: {gap: 1e-3}\ngenerators: [{name: NO, max_power: 5}]")
    case = decomp.load_case(tmp_path / "site.yaml", {"generators.0.max_power": 7, "load.1": 9})
    assert (case.name, case.step_minutes, case.config.solver.gap) == ("site", 60, 0.001)
    assert (case.generators[0].name, case.generators[0].max_power, case.load.tolist()) == ("NO", 7, [[1, 9]])


def test_scenarios_are_cut_picked_and_weighted(write):
    case = decomp.load_case(write(load=list(range(7)), scenarios={"hours": 2, "pick": [2, 0], "weights": [1, 5, 3]}))
    assert case.load.tolist() == [[4, 5], [0, 1]]
    assert case.weights.tolist() == [0.75, 0.25]
    assert "last 1 h" in case.warnings[0]


def test_units_that_cannot_switch_are_warned_of():
    warnings = " ".join(decomp.load_case(CONFIGS / "utility-base.yaml").warnings)
    assert "G4 can never start or stop" in warnings
    assert "G6 can never stop" in warnings


def test_the_input_hash_follows_the_problem_not_the_solver():
    def fingerprint(*overrides):
        return decomp.load_case(CONFIGS / "utility-base.yaml", overrides).fingerprint()

    assert fingerprint() == fingerprint("solver.method=benders", "name=other")
    assert len({fingerprint(), fingerprint("load.scale=1.01"), fingerprint("grid.import_limit=16")}) == 3


BOMB = "a: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOMB, "aliases expanded"),
        ("name: " + "[" * 100_000, "nesting"),
        ("name: &a [*a]", "inside its own anchor"),
        ("#" * 4_000_001, "size in bytes"),
        ("scenarios: {draw: {count: 1000000000}}", r"scenarios\.draw\.count"),
        ("renewables: {pv: {file: .}}", "not a regular file"),
        ("step_minutes: 1e-9", "step_minutes"),
        ("unserved_energy_cost: 1e30", r"unserved_energy_cost.*at most"),
    ],
    ids=range(8),
)
def test_input_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "big.yaml").write_text(GOOD + text)
    with pytest.raises(decomp.InputError, match=message):
        decomp.load_case(tmp_path / "big.yaml")


def test_a_stray_date_cannot_fill_the_memory(tmp_path, write):
    (tmp_path / "a.csv").write_text(
        "t,v\n2024-01-01 00:00,1\n2024-01-01 00:01,1\n2024-01-01 00:02,1\n2124-01-01 00:00,1"
    )
    with pytest.raises(decomp.InputError, match="number of steps"):
        decomp.load_case(write(load={"file": "a.csv", "fill": "zero"}))
