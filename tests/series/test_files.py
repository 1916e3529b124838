"""Messy files read as their clean twins do, or stop with the place and the remedy."""

import datetime
import json
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import decomp
from decomp.site.case.summary import describe
from tests.conftest import ROOT, shared

FILES = ROOT / "tests" / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())
BERLIN = {"timezone": "Europe/Berlin"}


def hourly(start, values, form="%Y-%m-%d %H:%M", zone=None, step="h"):
    times = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    return "time,value\n" + "".join(f"{time:{form}},{value}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize("name", EXPECTED)
def test_the_example_layouts(name):
    expected = dict(EXPECTED[name])
    if "error_names" in expected:
        with pytest.raises(decomp.InputError, match=rf"row 31.*{expected['error_names']}.*`fill`"):
            decomp.load_case(FILES / name)
        return
    found = describe(decomp.load_case(FILES / name))["series"][expected.pop("series")]
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5)


def test_real_downloads(write):
    price = {"file": str(shared("data/smard/smard_price_2024_sep-dec.csv")), "unit": "EUR/MWh"} | BERLIN
    price["column"] = "Deutschland/Luxemburg [€/MWh] Originalauflösungen"
    prices = decomp.load_case(write(load=1, grid={"price": price})).series["grid.price"]
    assert (prices.size, 1000 * prices.sum()) == pytest.approx((2929, 283_124.55))
    load = {"file": str(shared("data/smard/smard_load_15min_2024_mar-apr.csv")), "unit": "MWh"} | BERLIN
    case = decomp.load_case(write(load=load | {"column": "netzlast [mwh] originalauflösungen"}, units={"power": "MW"}))
    assert (case.steps, case.load.sum() / 4) == pytest.approx((5852, 77_923_557.25))


TWINS = {
    "semicolons": "Zeit;Last\r\n13.01.2024 00:00;1.234,5\r\n13.01.2024 01:00;2\r\n13.01.2024 02:00;0,25\r\n",
    "UTF-16 tabs": "t\tLast\n2024-01-13 00:00\t1234.5\n2024-01-13 01:00\t2\n2024-01-13 02:00\t.25".encode("utf-16"),
    "code page": "Zähler;7\rt;Last\r13/1/24 0:00;1\xa0234,5\r13/1/24 1:00;2\r13/1/24 2:00;0,25".encode("cp1252"),
    "titles, totals": 'Site\n\n,t,kW,\n,1/13/2024 12 AM,"1,234.5",\n,,,\n,1/13/2024 1 AM,2,\n,1/13/2024 2 AM,0.25,\n'
    ",Total,1236.75,\n\nSource: meter 7",
    "units row": "time,load\n,kW\n2024-01-13T00:00,1234.5\n2024-01-13T01:00,2\n2024-01-13T02:00,0.25",
    "spaces": "time  load\n2024-01-13 00:00  1234.5\n2024-01-13 01:00   2\n2024-01-13 02:00  0.25",
    "parts, unsorted": "Year,Month,Day,Hour,v\n2024,1,13,2,0.25\n2024,1,13,0,1234.5\n2024,1,13,1,2",
    "hour ending": "Date|Hour Ending|v\n13 Jan 2024|1|1234.5\n13 Jan 2024|2|2\n13 Jan 2024|3|0.25",
    "ranges": "Day,Time,v\n20240113,00:00 - 01:00,1234.5\n20240113,01:00 - 02:00,2\n20240113,02:00 - 03:00,0.25",
    "tight ranges": "t,v\n2024-01-13 00:00-01:00,1234.5\n2024-01-13 01:00-02:00,2\n2024-01-13 02:00-03:00,0.25",
    "Unix time": "timestamp,v\n1705104000,1234.5\n1705107600,2\n1705111200,0.25",
    "no header": "2024-01-13 00:00,1234.5\n2024-01-13 01:00,2\n2024-01-13 02:00,0.25",
}


@pytest.mark.parametrize("name", TWINS)
def test_twins(read, name):
    case = read(TWINS[name])
    assert case.load.tolist() == [[1234.5, 2, 0.25]]
    assert (case.clock[0], case.step_minutes) == (pd.Timestamp("2024-01-13"), 60)


def test_a_lone_column_with_decimal_commas(read):
    assert read("Load (kW)\n1,5\n2,25\n").load.tolist() == [[1.5, 2.25]]


def test_a_workbook(tmp_path, write):
    book = openpyxl.Workbook()
    rows = [[datetime.date(2024, 1, 2), datetime.time(0, minute), 1.125 + minute] for minute in (0, 15, 30)]
    for row in [["Meter export"], [], ["Date", "Time", " Active  Power "], *rows, ["Total", None, 48.375]]:
        book.active.append(row)
    book.save(tmp_path / "meter.xlsx")
    case = decomp.load_case(write(load={"file": "meter.xlsx", "column": "active power"}))
    assert (case.load.tolist(), case.step_minutes) == ([[1.125, 16.125, 31.125]], 15)


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("layout", ["starts", "ends", "newest first", "numbered", "wide"])
def test_days_of_23_and_25_hours(read, first, layout):
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=3), freq="h", tz="Europe/Berlin")[:-1]
    values = pd.Series(np.arange(len(times)) + 0.5, times)
    days = values.groupby(times.date)
    rows = {
        "starts": ["t,v", *(f"{time:%d.%m.%Y %H:%M},{value}" for time, value in values.items())],
        "ends": ["end,v", *(f"{time:%d.%m.%Y %H:%M},{value}" for time, value in values.shift(freq="h").items())],
        "newest first": ["t,v", *(f"{time:%d.%m.%Y %H:%M},{value}" for time, value in values[::-1].items())],
        "numbered": ["Date,HE,v", *(f"{day},{n},{v}" for day, part in days for n, v in enumerate(part, start=1))],
        "wide": [",".join(["Date", *map(str, range(1, 26))]), *(",".join(map(str, [d, *part])) for d, part in days)],
    }
    case = read("\n".join(rows[layout]), {"scenarios": {"hours": 24}}, **BERLIN)
    assert case.whole_series["load"].tolist() == values.tolist()
    assert case.times.tolist() == times.tolist()
    assert "are left out" in " ".join(case.warnings)


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_a_day_that_ends_at_midnight(read, midnight):
    rows = [f"2024-02-29,{clock},{n}" for n, clock in enumerate(["06:00", "12:00", "18:00", midnight])]
    case = read("\n".join(["Date,Time,v", *rows]))
    assert (case.load.tolist(), case.clock[0]) == ([[0, 1, 2, 3]], pd.Timestamp("2024-02-29"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hourly("2024-01-02", [1, 2], "%d/%m/%Y %H:%M"), "row 2.*`date_order`"),
        (hourly("2024-01-01", [1, "n/a", 3]), "row 3.*2024-01-01 01:00 holds `n/a`.*`fill`"),
        (hourly("2024-01-01", [1, 2, 3, 4]) + "2024-01-01 01:00,9", "row 6.*also in row 3"),
        (hourly("2024-10-27", range(6), zone="Europe/Berlin"), "`timezone`"),
        (hourly("2024-01-01", [1, 2, 3]) + "2024-01-01 02:10,9", "row 5.*steps of 60 minutes"),
        ("t,kind,v\n2024-01-01,A,1\n2024-01-01,B,2", "where: {kind"),
        ("v;w\n987;1\n1.234;2", "`column`"),
        ("v\n987\n1.234", "row 3.*`decimal`"),
        ("v\n1\n\n2\n3\n", "row 3.*is empty"),
        ("v\nn/a\n2\n3\n", "row 2"),
        ("v\n1\n2\nfault\n", "row 4"),
        ("t,v\n2024-01-01,1,5\n2024-01-02,2,5", "row 2.*quote decimal commas"),
        ("hour,v\n0,1\n1,2\n3,4\n4,5", "row 4.*skips"),
        ("", "no rows"),
    ],
)
def test_what_cannot_be_settled_is_refused(read, content, message):
    with pytest.raises(decomp.InputError, match=rf"load: .*meter\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("rule", "values"), [("linear", [2, 4, 6, 8]), ("previous", [2, 2, 2, 8]), ("zero", [2, 0, 0, 8])]
)
def test_fill_rules_say_how_much_they_filled(read, rule, values):
    case = read(hourly("2024-01-01", [2, "?"]) + "2024-01-01 03:00,8", {"grid": {"price": 1}}, fill=rule)
    assert case.load.tolist() == [values]
    assert decomp.solve(case).filled == {"load": 2}


def test_series_are_aligned_by_time_and_resampled(read, tmp_path):
    (tmp_path / "price.csv").write_text(hourly("2023-12-31 22:00", [10, 20, 30, 40], "%Y-%m-%dT%H:%MZ"))
    grid = {"price": {"file": "price.csv", "unit": "EUR/MWh"}}
    meter = hourly("2024-01-01", [1, 2, 3, 5], step="30min")
    case = read(meter, {"grid": grid}, unit="kWh", **BERLIN)
    assert (case.load.tolist(), case.series["grid.price"].tolist()) == ([[2, 4, 6, 10]], [[0.02, 0.02, 0.03, 0.03]])
    assert read(meter, {"grid": grid, "step_minutes": 40}, unit="kWh", **BERLIN).load[0] == pytest.approx([2.5, 5, 9])
    with pytest.raises(decomp.InputError, match="load: its stamps have no time zone"):
        read(meter, {"grid": grid})
    with pytest.raises(decomp.InputError, match="align: overlap"):
        read(hourly("2024-01-01", range(5)), {"grid": grid}, **BERLIN)
    assert read(hourly("2024-01-01", range(5)), {"grid": grid, "align": "overlap"}, **BERLIN).steps == 3


def test_a_leap_day_does_not_shift_price_against_load(read, tmp_path):
    (tmp_path / "price.csv").write_text(hourly("2023-02-27", [27, 28, 1, 2], step="D"))
    meter = hourly("2024-02-28", [5, 5, 5], step="D")
    with pytest.raises(decomp.InputError, match="any_year"):
        read(meter, {"grid": {"price": {"file": "price.csv"}}})
    case = read(meter, {"grid": {"price": {"file": "price.csv", "any_year": True}}})
    assert case.series["grid.price"].tolist() == [[28, 28, 1]]


def test_a_generator_table(tmp_path, write):
    text = "Fleet\n\nName;Max Power;MIN_POWER;;cost linear\n007;1.200,5;;;0,3\nKöln;80;10;;1\nTotal;1.280,5;;;\n"
    (tmp_path / "units.csv").write_bytes(text.encode("cp1252"))
    case = decomp.load_case(write(load=[1], generators={"file": "units.csv"}))
    units = case.generators
    assert "`min_power` is empty in row 4, so the default (0) was taken" in " ".join(case.warnings)
    assert [(u.name, u.max_power, u.min_power, u.cost_linear) for u in units] == [
        ("007", 1200.5, 0, 0.3),
        ("Köln", 80, 10, 1),
    ]


def test_likely_slips_are_warned_of(read):
    config = {"units": {"currency": "EUR"}, "grid": {"price": 95}}
    warnings = " ".join(read(hourly("2024-01-01", [1, 2], step="15min").replace("value", "Use (kWh)"), config).warnings)
    assert "far too large" in warnings
    assert "`Use (kWh)` but is read in" in warnings


PIECES = [*'\n,;\t" .:-/+|\0é', "", "0", "99", "24:00", "2024", "1e999", "Total", "Z", "hour", "PM", "31.02.2024"]
SAMPLES = [*(text for text in TWINS.values() if isinstance(text, str)), (FILES / "one-row-a-day.csv").read_text()]
EXAMPLES = int(os.environ.get("DECOMP_SEEDS", 40)) * 5
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4)
KEYS = [{}, BERLIN, {"fill": "linear"}, {"stamps": "end"} | BERLIN, {"column": "v"}, {"unit": "kWh", "fill": "zero"}]


@settings(max_examples=EXAMPLES, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(SAMPLES), EDITS, st.sampled_from(KEYS))
def test_a_damaged_file_gives_numbers_or_a_message(read, text, edits, keys):
    for place, length, piece in edits:
        at = int(place * len(text))
        text = text[:at] + piece + text[at + length :]
    try:
        assert np.isfinite(read(text, **keys).load).all()
    except decomp.InputError as error:
        assert "case.yaml" in str(error)
