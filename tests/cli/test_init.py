"""`decomp init` finds the load in a meter file, and never guesses silently."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import decomp
from decomp.series.survey import survey_file
from decomp.site.case.summary import describe
from decomp.site.case.template import config_text
from tests.series.test_exports import AUTUMN, EXPECTED, EXPORTS, MORE, TWO_DAYS, VALUES, lines

UNAIDED = [
    *(name.removesuffix(".yaml") for name, found in EXPECTED.items() if "via" in found and "ambiguous" not in found),
    *("nem12", "nem12-bare", "green-button-xml", "end-stamps", "running-total", "split-register", "daily-blocks"),
    *("revision-date", "date-no-year"),
]


@pytest.fixture
def init(tmp_path):
    """The config that is written for a file or a text, with these answers to any questions."""

    def init(data, **answers):
        if isinstance(data, str):
            (tmp_path / "meter.csv").write_text(data, encoding="utf-8")
            data = tmp_path / "meter.csv"
        survey = survey_file(data, lambda question: answers.pop(question.key, None))
        assert not answers, "these were not asked"
        (tmp_path / "case.yaml").write_text(config_text(survey, tmp_path), encoding="utf-8")
        return tmp_path / "case.yaml"

    return init


@pytest.mark.parametrize("name", UNAIDED)
def test_the_example_exports(init, name):
    (file,) = (path for path in EXPORTS.glob(f"{name}.*") if path.suffix != ".yaml")
    found, keys = describe(decomp.load_case(init(file)))["series"]["load"], ("steps", "step_minutes", "first", "mean")
    assert [found[key] for key in keys] == pytest.approx([EXPECTED[f"{name}.yaml"][key] for key in keys], rel=1e-5)


@pytest.mark.parametrize(
    ("header", "form", "factor"),
    [
        ("MPRN,Meter Serial,Read Value,Read Type,Time", "10000000001,24000001,{v},Active Import Interval (kW),{t}", 1),
        ("time,Solar (kW),Home (kW),Grid (kW)", "{t},0.{h},{v},1.{h}", 1),
        ("time,Eigenverbrauch [W],Verbrauch [W]", "{t},0.{h},{v}", 1e-3),
        ("time,Outdoor temperature,Year,Reading,Units", "{t},2{h},2023,{v},MWh", 1e3),
        ("Values in watts\nContracted power,15,kW\ntime,value", "{t},{v}", 1e-3),
        ("Время;Выработка, кВт·ч;Потребление, Вт·ч", "{t};0.{h};{v}", 1e-3),
        ("time,Import,Export", "{t},{v} Wh,0.{h}", 1e-3),
        ("time,Electricity:Facility [J](Hourly)", "{t},{v}", 1 / 3.6e6),
        ("time,Usage (K Wh)", "{t},{v}", 1),
        ("日時,使用量kWh", "{t},{v}", 1),
        ("time,A,B\n,kvar,W", "{t},,{v}", 1e-3),
    ],
)
def test_the_load_and_its_unit_are_found(init, header, form, factor):
    assert decomp.load_case(init(lines(header, form))).load[0] == pytest.approx(factor * np.array(VALUES))


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (lines("time,load", "{t},{v}"), {"unit": "kW"}),
        (lines("DC System Size (kW),4\ntime,load", "{t},{v}"), {"unit": "kW"}),
        (lines("時刻,需要(万kW)", "{t},{v}"), {"unit": "kW"}),
        (lines("time,North (kW),South (kW)", "{t},40.5,{v}"), {"column": "South (kW)"}),
        (lines("time,Generation (kW)", "{t},{v}"), {"column": "Generation (kW)"}),
        (lines("time,meter,kW", "{t},A,2.{h}") + lines("", "{t},B,{v}"), {"where": "B"}),
        (lines("time,kW", "{t:%Y-%m-%d %H:%M},{v}", AUTUMN[:48]), {"timezone": "America/Chicago"}),
        (
            lines("time,kW", "{t:%d/%m/%Y %H:%M},{v}", pd.date_range("2023-01-02", periods=48, freq="30min")),
            {"date_order": "dmy"},
        ),
        (lines("kW", "{v}"), {"step_minutes": "30"}),
    ],
)
def test_what_the_file_cannot_tell_is_asked_or_left_open(init, text, answers):
    with pytest.raises(decomp.InputError, match=f"does not settle `{next(iter(answers))}`; replace CHOOSE"):
        decomp.load_case(init(text))
    assert decomp.load_case(init(text, **answers)).load[0] == pytest.approx(VALUES)


def test_a_unit_stays_open_while_columns_of_different_units_do(init):
    with pytest.raises(decomp.InputError, match="`column` and `unit`"):
        decomp.load_case(init(lines("time,A (W),B (kWh)", "{t},{v},{v}")))


def test_a_gap_hides_no_clock_change(init):
    text = lines("time,kW", "{t:%Y-%m-%d %H:%M},{v}", AUTUMN[:48], [1, "n/a", *VALUES[2:]])
    with pytest.raises(decomp.InputError, match="`fill` and `timezone`"):
        decomp.load_case(init(text))


def test_it_prints_the_energy_and_the_peak(cli, tmp_path):
    (tmp_path / "meter.csv").write_text(lines("time,Load (W)", "{t},{v}", values=[2000] * 47 + [50_000]))
    shown = cli("init", "meter.csv").stdout
    assert "144 kWh, which at that rate is 26,280 kWh a year. Its peak is 50.00 kW at 2023-07-14 23:00" in shown


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_it_asks_on_a_terminal_only(cli, tmp_path):
    file = str(EXPORTS / "init-numeric-names.csv")
    assert "load.column is open" in cli("init", file, "--out", "open.yaml").stderr
    assert "CHOOSE" in cli("run", "open.yaml", code=2).stderr
    user, terminal = os.openpty()
    os.write(user, b"nonsense\n1\na\n")
    command = [sys.executable, "-m", "decomp", "init", file]
    subprocess.run(command, stdin=terminal, stdout=terminal, cwd=tmp_path, check=True, timeout=120)
    assert b"Which column holds the load?" in os.read(user, 10_000)
    os.close(user)
    os.close(terminal)
    assert decomp.load_case(tmp_path / "case.yaml").load[0, 0] == EXPECTED["init-numeric-names.yaml"]["first"]


def test_the_examples_are_copied_and_an_edited_one_is_kept(cli, tmp_path):
    cli("examples")
    assert json.loads((tmp_path / "configs" / "shop-tariff.json").read_text())
    (tmp_path / "configs" / "shop.yaml").write_text("mine")
    assert "would be lost" in cli("examples", code=2).stderr
    assert (tmp_path / "configs" / "shop.yaml").read_text() == "mine"


@pytest.mark.parametrize("name", [name for name, found in MORE.items() if found.get("series") == "load"])
def test_more_example_exports(init, name):
    (file,) = (path for path in (EXPORTS / "more").glob(name.replace("yaml", "*")) if path.suffix != ".yaml")
    answers = {"status-flag": {"unit": "kW"}, "mid-step-stamps": {"stamps": "middle"}}.get(file.stem, {})
    found = describe(decomp.load_case(init(file, **answers)))["series"]["load"]
    keys = ("steps", "step_minutes", "first", "mean")
    assert [found[key] for key in keys] == pytest.approx([MORE[name][key] for key in keys], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        *(
            (lines(f"Zeit;Wert;{name}", "{t};{v};W"), {"unit": "kW"})
            for name in ("Status", "Kennz.", "Unit status", "")
        ),
        (lines("Zeit;Wert;Status", "{t};{v};W (wahrer Wert)"), {"unit": "kW"}),
        (lines("time,kW", "{t},{v}", TWO_DAYS + pd.Timedelta(minutes=30)), {"stamps": "middle"}),
        (lines("time,kW,kW", "{t},9.5,{v}"), {"column": "kW (column 3)"}),
        (lines("time,kW", "{t},0.5") + "\n" + lines("time,kW", "{t},{v}"), {"rows": "51-99"}),
    ],
)
def test_flags_middles_twins_and_stacks_are_asked_about(init, text, answers):
    with pytest.raises(decomp.InputError, match=f"does not settle `{next(iter(answers))}`"):
        decomp.load_case(init(text))
    assert decomp.load_case(init(text, **answers)).load[0] == pytest.approx(VALUES)
