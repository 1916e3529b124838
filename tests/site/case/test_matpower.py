"""MATPOWER files, against hand arithmetic and PYPOWER's figures."""

import json
import math

import pytest

import decomp
from tests.conftest import shared

FILE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [ % bus 9 is out of service
    1 3  0 0 0 0 1 1 0 1 1 1.1 0.9;
    2 1 90 0 10 0 1 1 0 1 1 1.1 0.9;
    9 4 50 0 0 0 1 1 0 1 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 200 0;
    2 0 0 0 0 1 100 1 200 0;
    2 0 0 0 0 1 100 0 200 0;
];
mpc.gencost = [
    2 0 0 2 10 7 0 0;
    1 0 0 2 0 0 100 4000;
    2 0 0 2 1 0 0 0;
];
mpc.branch = [
    1 2 0 0.1 0 30 0 0 0 0 1 -360 360;
    1 2 0 0.2 0 0 0 0 0 0 1 -360 360;
    1 2 0 0.1 0 0 0 0 0 0 0 -360 360;
    2 9 0 0.1 0 0 0 0 0 0 1 -360 360;
];
"""
SECOND = "0.2 0 0 0 0 0 0 1 -360 360"


@pytest.fixture
def load(tmp_path, write):
    def load(old="", new="", keys=None, **config):
        assert old in FILE
        (tmp_path / "two.m").write_text(FILE.replace(old, new, 1))
        return decomp.load_case(write(network={"file": "two.m"} | (keys or {}), **{"units": {"power": "MW"}} | config))

    return load


@pytest.mark.parametrize(
    ("old", "new", "carried"),
    [
        ("", "", 45),
        (SECOND, "0.2 0 0 0 0 2 0 1 -360 360", 37.5),
        (SECOND, "0.2 0 0 0 0 0 -1 1 -360 360", 45 + 500 * math.radians(1)),
        (SECOND, "0.2 0 0 0 0 0 0 1 -1 1", 1500 * math.radians(1)),
        ("mpc.gen =", "mpc.dcline = [1, 2, 1, 0, 0, 0, 0, 1, 1, -5, 20; 1 2 0 0 0 0 0 1 1 -5 20];\nmpc.gen =", 65),
        ("1 2 0 0.1 0 30", "1, 2, 0, ... goes on\n 0.1, 0, 30", 45),
    ],
)
def test_what_the_lines_carry(load, old, new, carried):
    """The cheap unit gives what can be carried, and the dear one the rest of 90 MW and a shunt's 10."""
    assert decomp.solve(load(old, new)).objective == pytest.approx(7 + 10 * carried + 40 * (100 - carried))


def test_units_load_and_generators_of_the_config(load, tmp_path):
    result = decomp.solve(load(units={"power": "kW"}))
    assert result.objective == pytest.approx(7 + 450 + 2200)
    result.save(tmp_path / "out")
    assert decomp.load_case(tmp_path / "out" / "config.resolved.yaml").fingerprint() == result.input_hash
    unit = {"name": "own", "bus": 2, "max_power": 500, "cost_linear": 1}
    assert decomp.solve(load(load=[20, 30], generators=[unit])).objective == pytest.approx(70)
    assert decomp.solve(load(keys={"rating_scale": 2})).objective == pytest.approx(7 + 900 + 400)


def test_a_zero_reactance_that_is_allowed_takes_the_whole_flow(load):
    assert decomp.solve(load("0 0.2", "0 0", {"allow_zero_reactance": True})).objective == pytest.approx(1007)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0 0.2", "0 0", "mpc.branch, row 2: the reactance is 0; correct it"),
        ("1 2 0 0.2", "1 7 0 0.2", "mpc.branch, row 2: there is no bus 7"),
        ("1 2 0 0.2", "1 1 0 0.2", "mpc.branch, row 2: runs from a bus to itself"),
        ("1 2 0 0.2", "1 2 0 x", "mpc.branch, row 2: `x` is no number"),
        ("1 2 0 0.2", "1 2 0.2", "mpc.branch, row 2: has 12 columns, and needs 13"),
        ("9 4 50", "2 4 50", "mpc.bus, row 2: bus 2 is listed again"),
        ("2 0 0 2 10 7 0 0", "2 0 0 4 1 10 7 0", "mpc.gencost, row 1: .*at most quadratic"),
        ("mpc.bus =", "buses =", "has no complete table mpc.bus"),
        ("mpc.baseMVA = 100;", "", "mpc.baseMVA is missing"),
        ("mpc.gen =", "mpc.bus(:, 3) = 0;\nmpc.gen =", "its code changes mpc.bus, and is not run"),
    ],
)
def test_mistakes(load, old, new, words):
    with pytest.raises(decomp.InputError, match=f"network.file: .*two.m: {words}"):
        load(old, new)


@pytest.mark.parametrize("name", ["case5_pjm", "case24_ieee_rts__api", "case30_ieee", "case118_ieee"])
def test_pypowers_costs(name):
    reference = json.loads(shared("data/matpower/references.json").read_text())[f"{name}.yaml"]["objective"]
    result = decomp.solve(decomp.load_case(shared(f"data/matpower/{name}.yaml")))
    assert result.objective == pytest.approx(reference, rel=1e-4)
