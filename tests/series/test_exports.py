"""Exports of meters and markets, in the layouts of many vendors. All figures are invented."""

import io
import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml

import decomp
from decomp.site.case.summary import describe
from tests.conftest import ROOT

EXPORTS = ROOT / "tests" / "exports"
EXPECTED = json.loads((EXPORTS / "expected.json").read_text())
MORE = json.loads((EXPORTS / "more" / "expected.json").read_text())
BERLIN = {"timezone": "Europe/Berlin"}
TWO_DAYS = pd.date_range("2023-07-13", periods=48, freq="h")
VALUES = [1.5 + n % 7 + n / 100 for n in range(48)]


def lines(header, form, times=TWO_DAYS, values=VALUES):
    """`form` may use the step's start `t` and end `e`, the hour `h` from 1 to 24, and the value `v`."""
    step = times[1] - times[0]
    rows = [form.format(t=t, e=t + step, h=t.hour + 1, v=v) for t, v in zip(times, values, strict=True)]
    return "\n".join([header, *rows]) + "\n"


def by_day(opening, form, closing=""):
    days = [slice(0, 24), slice(24, 48)]
    return "".join(lines(opening.format(t=TWO_DAYS[d][0]), form, TWO_DAYS[d], VALUES[d]) + closing for d in days)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_example_exports(name):
    expected = {key: value for key, value in EXPECTED[name].items() if key not in ("via", "ambiguous")}
    if "error_names" in expected:
        with pytest.raises(decomp.InputError, match=rf"renewables.{expected['error_names']}.*lacks 07-14"):
            decomp.load_case(EXPORTS / name)
        return
    case = decomp.load_case(EXPORTS / name)
    found = describe(case)["series"][expected.pop("series")]
    assert expected.pop("start", found["start"]) == found["start"]
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5)
    assert not case.warnings


LAYOUTS = {
    "a date in each block's title": by_day("Date: {t:%d.%m.%Y}\nTime;kW", "{t:%H:%M};{v}", "Total;99\n\n"),
    "a bare date above each block": "Time,kW\n" + by_day("{t:%Y-%m-%d},", "{t:%H:%M},{v}"),
    "numbered hours in blocks": by_day("Day,{t:%Y-%m-%d}\nHour,kW", "{h},{v}"),
    "a meter's number in each title": by_day("Meter,4711\ntime,kW", "{t},{v}"),
    "a units row in each block": by_day("Site A\ntime,load\n,kW", "{t},{v}"),
    "the date in a day's first row": "Date,Time,kW\n"
    + "".join(f"{t:%Y-%m-%d}" * (t.hour == 0) + f",{t:%H:%M},{v}\n" for t, v in zip(TWO_DAYS, VALUES, strict=True)),
    "a column for each day": "Time,2023-07-13,2023-07-14\n"
    + "".join(f"{h:02}:00,{VALUES[h]},{VALUES[24 + h]}\n" for h in range(24)),
    "a format and a unit in brackets": lines("Date and time,Load\n[dd.MM.yyyy HH:mm],[kW]", "{t:%d.%m.%Y %H:%M},{v}"),
    "a semicolon in a cell": lines("time,place,kW", "{t},Hall;East,{v}"),
    "a pipe beside semicolons": lines("Zeit;Ort;kW", "{t:%d.%m.%Y %H:%M};A|B;{v}"),
    "a constant date first": lines("Period from,Read at,kW", "2023-07-01,{t},{v}"),
    "an unnamed second date": lines("A,B,Time,kW", "2023-08-02 04:10:11,{t:%Y-%m-%d},{t:%H:%M},{v}"),
    "hours as ranges": lines("Day,Hours,kW", "{t:%d/%m/%Y},{t.hour}-{h},{v}"),
    "ranges of hours beside the date": lines("time,kW", "{t:%Y-%m-%d} {t:%H} - {e:%H},{v}"),
    "Excel's 24:00 as text": lines("Date,Time,kW", "{t:%Y-%m-%d},{e:%H:%M},{v}").replace(",00:00", ",1/1/1900 0:00"),
    "fractions of a day": "Date,Time,kW\n"
    + "".join(f"{t:%Y-%m-%d},{t.hour / 24:.6f},{v}\n" for t, v in zip(TWO_DAYS, VALUES, strict=True)),
    "times without a colon": lines("Date,Time,kW", "{t:%Y%m%d},{h}00,{v}"),
    "ends from 01:00 to 00:00": lines("time,kW", "{e},{v}"),
    "ends, newest first": lines("time,kW", "{t},{v}", TWO_DAYS[::-1] + pd.Timedelta(hours=1), VALUES[::-1]),
    "23:59 for midnight": lines("Date,Time,kW", "{t:%Y-%m-%d},{e:%H:%M},{v}").replace(",00:00", ",23:59"),
    "ends at the last minute": lines("time,kW", "{t:%Y-%m-%d %H}:59,{v}"),
    "midnight first in days that run backwards": "Date,Time,kW"
    + "".join(
        f"\n{t:%Y-%m-%d},{(t.hour + 1) % 24:02}:00,{v}" for t, v in zip(TWO_DAYS[::-1], VALUES[::-1], strict=True)
    ),
    "a total under each date": "Date,Time,kW" + by_day("", "{t:%Y-%m-%d,%H:%M},{v}", "2023-07-13,Total,99\n"),
    "a logger's jitter": lines("time,kW", "{t:%Y-%m-%d %H:%M}:0{t.day_of_week},{v}"),
    "hours under another name": lines("受渡日,時刻コード,kW", "{t:%Y/%m/%d},{h},{v}"),
    "Japanese dates": lines("日時,kW", "{t.year}年{t.month}月{t.day}日 {t:%H:%M},{v}"),
    "parts of a date without names": lines("PRICES;", "{t:%Y;%m;%d};{h};{v};") + "*\n",
    "months by name": lines("Year,Month,Day,Hour,kW", "{t:%Y,%b,%d,%H},{v}"),
    "a date and an hour in one number": lines("station,MESS,kW", "A,{t:%Y%m%d%H},{v}"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    case = read(LAYOUTS[name])
    assert case.load[0] == pytest.approx(VALUES)
    assert case.clock.tolist() == TWO_DAYS.tolist()


def test_record_types_with_a_number_in_the_header(read):
    text = lines("C,MARKET,2023/07/15,04:00:00\nI,DISPATCH,5,DATE,DEMAND", 'D,DISPATCH,5,"{e:%Y/%m/%d %H:%M:%S}",{v}')
    case = read(text + 'C,"END OF REPORT",51\n', column="demand")
    assert (case.load[0].tolist(), case.clock[0]) == (VALUES, TWO_DAYS[0])


def test_quarters_within_numbered_hours(read):
    rows = [f"07/13/2023,{hour},{n},{4 * hour + n}" for hour in range(1, 25) for n in range(1, 5)]
    case = read("\n".join(["Delivery Date,Delivery Hour,Delivery Interval,kW", *rows]))
    assert (case.load[0].tolist(), case.step_minutes) == (list(range(5, 101)), 15)


def test_the_other_blocks_can_be_chosen(write):
    load = {"file": str(EXPORTS / "daily-blocks.csv"), "column": "Usage Received(Real energy in kilowatt-hours)"}
    assert decomp.load_case(write(load=load | {"unit": "kWh"})).load[0, :2] == pytest.approx([4 * 0.59, 4 * 0.32])
    with pytest.raises(decomp.InputError, match="several series, so set `column`"):
        decomp.load_case(write(load=1, renewables={"pv": {"file": load["file"]}}))


@pytest.mark.parametrize(
    "text",
    [
        "time,kW\n2023-07-13 00:00,1\n2023-07-13 01:00,2\n" + "".join(f"day {n},{n}\n" for n in range(2000)),
        lines("Series,Hour,kW", "Total load,{h},{v}") + "Other,1,5\n",
        "".join(f"R,{n},{'1.5,' * n}A\n" for n in range(1, 30)) + "900\n",
    ],
)
def test_a_sliver_is_never_taken_for_the_file(read, text):
    with pytest.raises(decomp.InputError):
        read(text, column="kW" if "kW" in text else None)


AUTUMN = pd.date_range("2023-11-04", periods=49, freq="h", tz="America/Chicago")
SPRING = pd.date_range("2023-03-11", periods=47, freq="h", tz="America/Chicago")


@pytest.mark.parametrize("form", ["{t:%m/%d/%Y %H:%M}{mark}", "{t:%m/%d/%Y},{t:%H:%M}{mark}", "{t:%m/%d/%Y %H:%M %Z}"])
def test_marks_on_the_repeated_hour(read, form):
    rows = [form.format(t=t, mark=" DST" * (n == 26)) + f",{n}" for n, t in enumerate(AUTUMN)]
    header = "Date,Time,kW" if "," in form else "time,kW"
    case = read("\n".join([header, *rows]), timezone="America/Chicago")
    assert (case.load[0].tolist(), case.times.tolist()) == (list(range(49)), AUTUMN.tolist())


def test_the_skipped_hour(read):
    text = lines("time,kW", "{t:%Y-%m-%d %H:%M},{v}", SPRING, range(1, 48))
    for changed in (text.replace("03-12 03:00", "03-12 02:00"), text + "2023-03-12 02:00,0\n"):
        case = read(changed, timezone="America/Chicago")
        assert (case.load[0].tolist(), case.times.tolist()) == (list(range(1, 48)), SPRING.tolist())


@pytest.mark.parametrize("unit", ["kWh", "kW"])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_a_meter_that_changes_its_step(read, unit, stamp):
    """A day of hours at 4 kW, and then one of half hours at 6 kW."""
    edges = pd.date_range("2023-07-13", periods=24, freq="h").union(
        pd.date_range("2023-07-14", periods=49, freq="30min")
    )
    values = [4] * 24 + [3 if unit == "kWh" else 6] * 48
    case = read(lines("time,v", "{t},{v}", edges[1:] if stamp == "end" else edges[:-1], values), unit=unit)
    assert (case.load[0].tolist(), case.clock[0]) == ([4] * 48 + [6] * 48, edges[0])


def totals(values, times=TWO_DAYS):
    return lines("time,total", "{t},{v}", times[: len(values)], values)


@pytest.mark.parametrize(
    ("readings", "load"),
    [
        ([10, 12, "unavailable", 18, 19, 21], [2, 3, 3, 1, 2]),
        ([10, 12, 0, 18, 19, 21], [2, 3, 3, 1, 2]),
        ([10, 12, 9999, 18, 19, 21], [2, 3, 3, 1, 2]),
        ([10, 12, 9104, 9106, 21, 23], [2, 3, 3, 3, 2]),
        ([10, 12, 14, 1, 5, 9], [2, 2, 3, 4, 4]),  # a reset
    ],
)
def test_a_running_total_with_a_fault(read, readings, load):
    with pytest.raises(decomp.InputError, match="`fill: linear`"):
        read(totals(readings), cumulative=True)
    case = read(totals(readings), cumulative=True, fill="linear")
    assert case.load[0] == pytest.approx(load)
    assert "were filled" in case.warnings[0]


def test_running_totals_of_two_registers(read):
    rows = [
        f"{t},{name},{total}" for n, t in enumerate(TWO_DAYS[:4]) for name, total in (("T1", 50 + n), ("T2", 10 * n))
    ]
    long = read("\n".join(["time,register,Wh", *rows]), cumulative=True, unit="Wh", where={"register": ["T1", "T2"]})
    wide = read(lines("time,a,b", "{t},{v},{v}0", TWO_DAYS[:4], range(1, 5)), cumulative=True, column=["a", "b"])
    assert (long.load[0] * 1000, wide.load[0]) == (pytest.approx([11] * 3), pytest.approx([11] * 3))


def test_a_total_at_uneven_times_through_the_repeated_hour(read):
    times = AUTUMN[0] + pd.to_timedelta(np.cumsum([0, *[17, 11, 23, 13] * 45]), "min")
    text = lines("time,total", "{t:%Y-%m-%d %H:%M},{v}", times, (times - times[0]) / pd.Timedelta(minutes=20))
    case = read(text, {"step_minutes": 60}, cumulative=True, timezone="America/Chicago")
    assert case.load[0] == pytest.approx([3] * 48)


@pytest.mark.parametrize(("rule", "load"), [("previous", [(20 * 3 + 40 * 6) / 60, 7.5]), ("linear", [6.5, 8.25])])
def test_power_at_uneven_times(read, rule, load):
    """By `linear`: (20 · 4.5 + 40 · 7.5) / 60, and (45 · 6 + 15 · 15) / 60. By `previous`: (45 · 9 + 15 · 3) / 60."""
    rows = ["00:00,3", "00:20,6", "01:00,9", "01:45,3", "02:00,27"]
    text = "time,kW\n" + "".join(f"2023-07-13 {row}\n" for row in rows)
    assert read(text, {"step_minutes": 60}, fill=rule).load[0] == pytest.approx(load)


def test_registers_that_share_their_times_are_added(read):
    rows = [f"{t:%Y-%m-%d %H:%M},{name},{v}" for t in AUTUMN for name, v in (("Day", 1), ("Night", 2), ("Export", 50))]
    case = read("\n".join(["time,kind,kW", *rows]), where={"kind": ["day", "night"]}, timezone="America/Chicago")
    assert case.load[0].tolist() == [3] * 49


YEAR = pd.date_range("2023-01-01", periods=8760, freq="h")
DATES = [100 * t.month + t.day + t.hour / 100 for t in YEAR]


@pytest.mark.parametrize(
    "text",
    [
        ("Month,Day,Hour,kW", "{t.month},{t.day},{t.hour},{v}"),
        ("Date/Time,kW", " {t:%m/%d}  {h:02}:00:00,{v}"),
        ("Time stamp,kW", '"{t:%b} {t.day}, {t:%I:%M %p}",{v}'),
        ("Zeit;kW", "{t:%d.%m. %H:%M:%S};{v}"),
        ("Date,Time,kW", "{t:%d-%b},{t:%H:%M},{v}"),
    ],
)
def test_dates_without_a_year_are_matched_by_month_and_day(read, tmp_path, text):
    (tmp_path / "pv.csv").write_text(lines(*text, YEAR, DATES))
    times = pd.date_range("2019-12-31 22:00", periods=4, freq="h")
    case = read(lines("time,kW", "{t},{v}", times, [9] * 4), {"renewables": {"pv": {"file": "pv.csv"}}})
    assert case.series["renewables.pv"][0] == pytest.approx([1231.22, 1231.23, 101.0, 101.01])


def test_a_year_without_its_number(read, tmp_path, write):
    (tmp_path / "pv.csv").write_text(text := lines("Month,Day,Hour,kW", "{t.month},{t.day},{t.hour},{v}", YEAR, DATES))
    pv = {"renewables": {"pv": {"file": "pv.csv"}}}
    # Noon in summer is 11:00 in standard time.
    summer = read("time,kW\n2024-07-13 12:00,1\n2024-07-13 13:00,1", pv, **BERLIN)
    assert summer.series["renewables.pv"][0] == pytest.approx([713.11, 713.12])
    listed = decomp.load_case(write(load=[1, 1], start="2025-03-04 05:00", **pv))
    assert listed.series["renewables.pv"][0] == pytest.approx([304.05, 304.06])
    assert read(text).times is None
    leap = read(text, {"start": "2024-01-01"})
    assert (leap.steps, leap.load[0, 59 * 24], leap.load[0, -1]) == (8784, 228, 1231.23)
    with pytest.raises(decomp.InputError, match="`start`"):
        read(text, {"grid": {"price": {"default": 1, "rates": [{"price": 2, "days": "weekends"}]}}})


def test_a_load_without_a_year_takes_that_of_its_prices(read, tmp_path):
    (tmp_path / "price.csv").write_text(lines("time,price", "{t},{v}", YEAR, DATES))
    case = read(lines("time,kW", "{t:%m/%d %H:%M},{v}"), {"grid": {"price": {"file": "price.csv"}}})
    assert (case.clock[0], case.series["grid.price"][0, 1], case.load[0].tolist()) == (TWO_DAYS[0], 713.01, VALUES)


def test_dates_that_are_not_understood_are_never_aligned(read, tmp_path):
    (tmp_path / "pv.csv").write_text(lines("when,kW", "{t:%Y-W%W} hour {h},{v}"))
    with pytest.raises(decomp.InputError, match="`when` seems to hold dates"):
        read(lines("time,kW", "{t},{v}"), {"renewables": {"pv": {"file": "pv.csv"}}})


def test_one_day_for_each_month_is_taken_in_order(read):
    rows = [f"{month},15,{hour},{month}" for month in range(1, 13) for hour in range(24)]
    case = read("\n".join(["Month,Day,Hour,kW", *rows]), {"scenarios": {"hours": 24}})
    assert case.load[:, 0].tolist() == list(range(1, 13))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Дизель", "Котельная"]),
        ("koi8_r", ["Дизельный генератор", "Турбина"]),
        ("cp932", ["ディーゼル", "ガスタービン"]),
        ("gbk", ["柴油机", "一号机组"]),
        ("big5", ["柴油發電機", "燃氣機組"]),
        ("cp949", ["디젤발전기", "가스터빈"]),
        ("cp1252", ["Größe", "Måleenhed"]),
    ],
)
def test_names_in_code_pages(tmp_path, write, encoding, names):
    (tmp_path / "units.csv").write_bytes(f"name,max_power\n{names[0]},5\n{names[1]},7\n".encode(encoding))
    case = decomp.load_case(write(load=[1], generators={"file": "units.csv"}))
    assert [unit.name for unit in case.generators] == names


def test_a_doubtful_encoding_is_warned_of(tmp_path, write):
    (tmp_path / "units.csv").write_bytes("name,max_power\nДГУ-1,5\n".encode("cp1251"))
    assert "set `encoding`" in " ".join(decomp.load_case(write(load=[1], generators={"file": "units.csv"})).warnings)


def nem12(*channels, nmi="N1"):
    """Each channel is its suffix, its unit, its minutes and the value of each interval."""
    return "".join(
        f"200,{nmi},E1,1,{suffix},N1,M7,{unit},{minutes},\n300,20230713,{f'{value},' * (1440 // minutes)}A,,,,\n"
        for suffix, unit, minutes, value in channels
    )


def test_nem12_adds_its_imports_whatever_their_units_and_steps(read):
    text = nem12(("B1", "kWh", 30, 9), ("E1", "KWH", 30, 1), ("E2", "Wh", 15, 250), ("Q1", "kVArh", 30, 7))
    case = read("100,NEM12,202307140000,A,B\n" + text + "900\n", {"timezone": "Australia/Perth"}, unit="MWh")
    assert (case.load[0].tolist(), case.clock[0]) == ([2 + 1] * 96, pd.Timestamp("2023-07-12 22:00"))
    assert "`unit: MWh` was not used" in case.warnings[0]
    assert read(text, column="B1").load[0].tolist() == [18] * 96


def test_a_nem12_channel_that_was_removed(read):
    later = nem12(("E1", "kWh", 30, 1)).replace("20230713", "20230714")
    assert read(nem12(("E1", "kWh", 30, 1), ("E2", "kWh", 30, 2)) + later).load[0].tolist() == [6] * 48 + [2] * 48


def test_nem12_null_readings_are_gaps_and_a_later_day_replaces_an_earlier(read):
    text = nem12(("E1", "kWh", 30, 5), ("E1", "kWh", 30, 1)).removesuffix("A,,,,\n") + "V,,,,\n400,3,4,N,,\n"
    with pytest.raises(decomp.InputError, match=r"row 4.*2023-07-13 01:00 is empty"):
        read(text)
    assert read(text, fill="zero").load[0, :5].tolist() == [2, 2, 0, 0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nem12(("B1", "kWh", 30, 1)), "holds no import"),
        (nem12(("E1", "kWh", 30, 1)).replace("1,A", "A"), "row 2: holds 47 readings"),
        (nem12(("E1", "kWh", 15, 1)).replace(",15,", ",30,"), "row 2: holds 96 readings"),
        (nem12(("E1", "kWh", 30, 1)).replace("20230713", "13.7."), "row 2: its date"),
        ("100,NEM13,202307140000,A,B\n250,N1,11,1,11,11,M7,E,1,2\n900\n", "NEM13"),
    ],
)
def test_faulty_nem12(read, text, message):
    with pytest.raises(decomp.InputError, match=message):
        read(text)


def test_a_zipped_file(read):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/meter.csv", nem12(("E1", "kWh", 30, 1)))
    assert read(buffer.getvalue()).load[0].tolist() == [2] * 48


def green_button(times, kinds, local=""):
    """Each kind is the fields of a ReadingType and one value. The types come last, so only links tell them apart."""
    readings = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>{t.timestamp():.0f}</e:start>"
        "</e:timePeriod><e:value>VALUE</e:value></e:IntervalReading>"
        for t in times
    )
    entries, types = [], []
    for n, (fields, value) in enumerate(kinds):
        own, tags = f"UsagePoint/1/MeterReading/{n}", "".join(f"<e:{k}>{v}</e:{k}>" for k, v in fields.items())
        links = f'<link rel="self" href="{own}"/><link rel="related" href="ReadingType/{n}"/>'
        entries.append(f"{links}<content><e:MeterReading/></content>")
        block = f"<e:IntervalBlock>{readings.replace('VALUE', str(value))}</e:IntervalBlock>"
        entries.append(f'<link rel="self" href="{own}/IntervalBlock/1"/><content>{block}</content>')
        types.append(
            f'<link rel="self" href="ReadingType/{n}"/><content><e:ReadingType>{tags}</e:ReadingType></content>'
        )
    body = "".join(f"<entry>{entry}</entry>" for entry in [f"<content>{local}</content>", *entries, *types[::-1]])
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{body}</feed>'


@pytest.mark.parametrize("times", [SPRING, AUTUMN])
def test_green_button_gives_its_unit_its_flow_and_its_clock(read, times):
    kinds = [
        ({"flowDirection": 19, "uom": 72}, 900),
        ({"flowDirection": 1, "uom": 169}, 77),  # therms of gas
        ({"flowDirection": 1, "uom": 72, "powerOfTenMultiplier": -3}, 2_500_000),
        ({"flowDirection": 1, "uom": 38}, 4000),  # each hour's highest demand
    ]
    rules = {"dstEndRule": "B40E2000", "dstOffset": 3600, "dstStartRule": "360E2000", "tzOffset": -21600}
    local = "".join(f"<e:{key}>{value}</e:{key}>" for key, value in rules.items())
    text = green_button(times, kinds, f"<e:LocalTimeParameters>{local}</e:LocalTimeParameters>")
    case = read(text.encode("utf-16"))
    assert case.load[0] == pytest.approx([2.5] * len(times))
    assert case.clock.tolist() == times.tz_localize(None).tolist()
    assert read(text, column="export").load[0] == pytest.approx([0.9] * len(times))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE feed [<!ENTITY a "1">]>' + green_button(SPRING, [({"uom": 72}, "&a;")]), "DOCTYPE"),
        (green_button(SPRING, [({"uom": 72}, 1)])[:-9], "not well-formed"),
        (green_button(SPRING, [({"uom": 72}, "much")]), "faulty figure"),
        (green_button(SPRING, [({"uom": 169}, 1)]), "no intervals of electric energy"),
        ('<?xml version="1.0"?><Workbook/>', "no Green Button readings"),
    ],
)
def test_faulty_xml(read, text, message):
    with pytest.raises(decomp.InputError, match=message):
        read(text)


def shifts(form):
    """Day and night in rows of their own, each beside its export."""
    periods = ["Day" if 7 <= t.hour < 22 else "Night" for t in TWO_DAYS]
    return "time,Register,kW\n" + "".join(
        form.format(t=t, p=p, v=v) for t, p, v in zip(TWO_DAYS, periods, VALUES, strict=True)
    )


STANDARD_TIME = pd.date_range("2023-03-25", periods=48, freq="h")
UNEVEN = TWO_DAYS[0] + pd.to_timedelta(np.cumsum([0, *[17, 11, 19, 13] * 48]), "min")
REMEDIES = {
    "registers": (shifts("{t},Injection {p},0\n{t},Offtake {p},{v}\n"), {}, VALUES),
    "one register of two": (
        shifts("{t},Offtake {p},{v}\n{t},Injection {p},0\n"),
        {"where": {"Register": "Offtake Night"}},
        VALUES,
    ),
    "export on a few rows": (
        lines("time,flow,kW", "{t},Consumption,{v}") + "2023-07-13 12:00:00,Surplus Generation,9\n",
        {"fill": "linear"},
        VALUES,
    ),
    "a register in each column": (
        "time,HT,NT\n"
        + "".join(f"{t},{v},\n" if t.hour > 6 else f"{t},,{v}\n" for t, v in zip(TWO_DAYS, VALUES, strict=True)),
        {"column": "HT"},
        VALUES,
    ),
    "blocks that only their titles tell apart": (
        lines("Meter B: solar\ntime,kW", "{t},0") + lines("Meter A: usage\ntime,kW", "{t},{v}"),
        {},
        VALUES,
    ),
    "two meters in NEM12": (nem12(("E1", "kWh", 30, 1)) + nem12(("E1", "kWh", 30, 4), nmi="N2"), {}, [2] * 48),
    "spring": (lines("time,kW", "{t:%Y-%m-%d %H:%M},{v}", SPRING, VALUES[:47]), {}, VALUES[:47]),
    "autumn": (
        lines("time,other,kW", "{t:%Y-%m-%d %H:%M},{v}1,{v}", AUTUMN, [*VALUES, 3]),
        {"column": "kW"},
        [*VALUES, 3],
    ),
    "a flag for summer time": (
        lines("time,flag,kW", "{t:%Y-%m-%d %H:%M},{t:%Z}x,{v}", AUTUMN[:48]),
        {},
        VALUES,
    ),
    "no summer time": (lines("time,kW", "{t},{v}", STANDARD_TIME), BERLIN, VALUES),
    "an uneven total": (totals(100 + (UNEVEN - UNEVEN[0]) / pd.Timedelta(minutes=30), UNEVEN), {}, [2] * 96),
    "no total": (lines("time,kW", "{t},{v}", values=[1, 2] * 24), {"cumulative": True}, [1, 2] * 24),
}


@pytest.mark.parametrize("name", REMEDIES)
def test_following_the_message_gives_the_right_figures(read, name):
    text, keys, load = REMEDIES[name]
    with pytest.raises(decomp.InputError) as refusal:
        read(text, **keys)
    message = str(refusal.value)
    assert "`fill" not in message
    if pasted := re.search(r"`(\w+: [^`]+)`", message):
        keys = keys | yaml.safe_load(pasted[1])
    elif removed := re.search(r"remove `(\w+)`", message):
        keys = {key: value for key, value in keys.items() if key != removed[1]}
    else:
        keys = keys | {"timezone": re.search(r"set `timezone` .*?(\w+/\w+|UTC\S\d)", message)[1]}
    assert read(text, **keys).load[0] == pytest.approx(load)


def test_names_and_labels_are_no_times(read, tmp_path, write):
    (tmp_path / "units.csv").write_text("name,max_power\nGen 1,5\n1-2,7\n2-3,1\nDiesel,3\n")
    assert len(decomp.load_case(write(load=[1], generators={"file": "units.csv"})).generators) == 4
    case = read(lines("Date,Hour,Quarter,Line,kW", "{t:%Y-%m-%d},{h},4,1-2,{v}"), column="kW")
    assert (case.load[0].tolist(), case.clock[0]) == (VALUES, TWO_DAYS[0])
    case = read("Horizon,Scenario,t,kW\n" + "".join(f"2030,1,{n},{n}\n" for n in range(1, 25)), column="kW")
    assert (case.steps, case.step_minutes) == (24, 60)
    assert read(",0,1\n0,5,6\n1,7,8\n", column="1").load[0].tolist() == [6, 8]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time,kW", "{t:%Y-%m-%dT%H:%MZ},{v}"),
        ("MTU (UTC),kW", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M},{v}"),
        ("Date (UTC),Time,kW", "{t:%Y-%m-%d,%H:%M},{v}"),
    ],
)
def test_whole_days_of_utc_begin_at_one_in_berlin(read, header, form):
    case = read(lines(header, form, YEAR[:48]), **BERLIN)
    assert case.clock[0] == pd.Timestamp("2023-01-01 01:00")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            lines("time,kW", "{t},{v}").replace("2023-07-14 05", "Meter offline,no data\n2023-07-14 05"),
            {"column": "kW"},
        ),
        (lines("time,Load,Solar", "{t},5,0") + lines("time,Solar,Load", "{t},0,5", YEAR[:48]), {"column": "Load"}),
        (
            lines("time,r,kW", "{t},A,1") + lines("", "{t},B,{v}", values=["ERR", *VALUES[1:]]),
            {"where": {"r": ["A", "B"]}},
        ),
        (
            lines("time,r,kWh", "{t},A,{v}", values=range(48)) + lines("", "{t},B,{v}", TWO_DAYS[:9], range(9)),
            {"where": {"r": ["A", "B"]}, "cumulative": True},
        ),
        (nem12(("E1", "kWh", 30, 1)) + nem12(("B1", "kWh", 30, 9))[1:], {}),
        (nem12(("E1", "kWh", 30, 1)).replace("20230713", "99991231"), {}),
        (lines("time,v,unit", "{t},{v},Wh") + "2023-07-15 00:00,1,kWh", {}),
    ],
    ids=[
        "words",
        "columns swapped",
        "a word in a register",
        "a register ends",
        "record type",
        "the last date",
        "units",
    ],
)
def test_no_part_of_a_file_is_lost_or_mixed_up(read, text, keys):
    with pytest.raises(decomp.InputError, match=r"row \d+"):
        read(text, **keys)


def test_rows_without_a_calendar_are_aligned_only_where_their_months_agree(read, tmp_path):
    (tmp_path / "pv.csv").write_text(lines("Month,Hour,kW", "{t.month},{t.hour},{v}"))
    pv = {"renewables": {"pv": {"file": "pv.csv"}}}
    assert read(lines("time,kW", "{t},{v}"), pv).series["renewables.pv"][0].tolist() == VALUES
    with pytest.raises(decomp.InputError, match="differ from those of load"):
        read(lines("time,kW", "{t},{v}", YEAR[:48]), pv)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date,Hour (UTC),kW", "{t:%Y-%m-%d,%H},{v}"),
        ("Interval,GMTIntervalEnd,kW", "{e:%Y-%m-%d} 07:07,{e},{v}"),
        ("# time in UTC\ntime,kW", "{t},{v}"),
    ],
)
def test_utc_is_found_wherever_the_file_says_it(read, header, form):
    assert read(lines(header, form), **BERLIN).clock[0] == pd.Timestamp("2023-07-13 02:00")


def test_a_clock_that_is_probably_wrong_is_warned_of(read, tmp_path):
    text = lines("MTU (CET/CEST),kW", "{t},{v}")
    assert "timezone" not in " ".join(read(text, **BERLIN).warnings)
    assert "its own `timezone`" in read(text, timezone="Europe/Lisbon").warnings[0]
    (tmp_path / "pv.csv").write_text(lines("time,kW", "{t},{v}", values=([5] * 8 + [0] * 16) * 2))
    assert "falls at night" in " ".join(read(text, {"renewables": {"pv": {"file": "pv.csv"}}}).warnings)


def test_the_repeated_hour_under_another_number(read):
    hours = [*range(1, 25), 1, 2, 25, *range(3, 25)]
    long = [f"{t:%Y-%m-%d},{hour},{n}" for n, (t, hour) in enumerate(zip(AUTUMN, hours, strict=True))]
    names = ["Hour 1", "Hour 2A", "Hour 2B", *(f"Hour {n}" for n in range(3, 25))]
    wide = [["Date", *names], ["2023-11-04", 0, 1, "", *range(2, 24)], ["2023-11-05", *range(24, 49)]]
    for rows in (["Date,HE,kW", *long], [",".join(map(str, row)) for row in wide]):
        assert read("\n".join(rows), timezone="America/Chicago").load[0].tolist() == list(range(49))


def test_a_year_without_its_number_keeps_standard_time_in_the_south_and_on_a_leap_day(read, tmp_path):
    (tmp_path / "pv.csv").write_text(lines("Month,Day,Hour,kW", "{t.month},{t.day},{t.hour},{v}", YEAR, DATES))
    pv = {"renewables": {"pv": {"file": "pv.csv"}}}
    sydney = read(lines("time,kW", "{t},{v}", YEAR[:48]), pv, timezone="Australia/Sydney")
    assert sydney.series["renewables.pv"][0, 12] == 101.11
    denver = read(lines("time,kW", "{t},{v}", pd.date_range("2024-02-28", periods=48, freq="h")), pv, timezone="UTC-7")
    assert denver.series["renewables.pv"][0, [18, 42]].tolist() == [228.18, 228.18]


def test_a_point_beside_iso_stamps_is_a_decimal_mark(read):
    assert read("time;kW\n2023-07-13T00:00Z;700.255\n2023-07-13T01:00Z;700.564").load[0].tolist() == [700.255, 700.564]


def test_a_typical_year_of_months_from_many_years(read, tmp_path):
    times = pd.DatetimeIndex([t.replace(year=2005 + 5 * t.month % 11) for t in YEAR])
    (tmp_path / "pv.csv").write_text(lines("time,kW", "{t},{v}", times, DATES))
    with pytest.raises(decomp.InputError, match="`any_year: true`"):
        read(lines("time,kW", "{t},{v}"), {"renewables": {"pv": {"file": "pv.csv"}}})
    case = read(lines("time,kW", "{t},{v}"), {"renewables": {"pv": {"file": "pv.csv", "any_year": True}}})
    assert case.series["renewables.pv"][0, 25] == 714.01


def test_fill_warns_where_it_hides_a_clock_change(read):
    case = read(lines("time,kW", "{t:%Y-%m-%d %H:%M},{v}", SPRING, VALUES[:47]), fill="linear")
    assert "set `timezone`" in case.warnings[0]


@pytest.mark.parametrize("name", MORE)
def test_more_example_exports(name):
    expected = {key: value for key, value in MORE[name].items() if key not in ("via", "ambiguous")}
    if "error_names" in expected:
        with pytest.raises(decomp.InputError, match=f"is an EPW {expected['error_names']} file"):
            decomp.load_case(EXPORTS / "more" / name)
        return
    found = describe(decomp.load_case(EXPORTS / "more" / name))["series"][expected.pop("series")]
    assert expected.pop("start", found["start"]) == found["start"]
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("between", [";", " "])
@pytest.mark.parametrize(
    "form",
    [
        "klo {t:%H}–{e:%H}",
        "Kl.\xa0{t:%H}-{e:%H}",
        "{t:%H}-{e:%H} Uhr",
        "Timme {t.hour}-{h}",
        "Kl {t:%H}.00-{e:%H}.00",
        "de {t:%H}h à {e:%H}h",
        "von {t:%H:%M} bis {e:%H:%M} Uhr",
        "{t.hour}時-{h}時",
    ],
)
def test_ranges_of_hours_among_words(read, between, form):
    case = read(lines("Dato;" + "Tid;" * (between == ";") + "kW", f"{{t:%d.%m.%Y}}{between}{form};{{v}}"))
    assert (case.load[0].tolist(), case.clock.tolist()) == (VALUES, TWO_DAYS.tolist())


@pytest.mark.parametrize("times", [SPRING, AUTUMN[:48]])
@pytest.mark.parametrize("header", ["Date;Hours;kW", "Date;kW"])
@pytest.mark.parametrize("word", ["", "Kl. ", "Timme "])
def test_ranges_of_hours_across_a_clock_change(read, times, header, word):
    form = "{t:%d.%m.%Y}" + (";" if "Hours" in header else " ") + word + "{t:%H}-{e:%H};{v}"
    case = read(lines(header, form, times, VALUES[: len(times)]), timezone="America/Chicago")
    assert (case.load[0].tolist(), case.clock.tolist()) == (VALUES[: len(times)], times.tz_localize(None).tolist())


def test_ranges_that_do_not_fill_a_day_are_labels(read):
    text = "Date,Line,kW\n" + "".join(f"2023-07-{d},Line {n}-{n + 1},{n}\n" for d in (13, 14) for n in (1, 2, 3))
    assert read(text, where={"Line": "Line 2-3"}).load[0].tolist() == [2, 2]


@pytest.mark.parametrize("times", [SPRING, AUTUMN[:48], pd.date_range("2023-07-13", periods=48, freq="15min")])
def test_stamps_in_the_middle_of_their_steps(read, times):
    text = lines("time,kW", "{t:%Y-%m-%d %H:%M},{v}", times + (times[1] - times[0]) / 2, VALUES[: len(times)])
    case = read(text, stamps="middle", timezone="America/Chicago")
    assert (case.load[0].tolist(), case.clock.tolist()) == (VALUES[: len(times)], times.tz_localize(None).tolist())
    assert "`stamps: middle`" in read(text, timezone="America/Chicago").warnings[0]
    assert "halfway" not in " ".join(read(text, stamps="start", timezone="America/Chicago").warnings)


def test_at_least_applies_in_the_cases_units(read):
    text = lines("time,W", "{t},{v}", values=[-7, 400, 3000] * 16)
    assert read(text, unit="W", at_least=0.5).load[0].tolist() == [0.5, 0.5, 3] * 16
    with pytest.raises(decomp.InputError, match=r"renewables.pv.*meter.csv.*`at_least: 0`"):
        read(text, {"renewables": {"pv": {"file": "meter.csv"}}})


@pytest.mark.parametrize("empty", ["", "-", "n/a"])
def test_empty_ends_are_left_out_unless_they_are_filled(read, empty):
    text = lines("time,kW", "{t},{v}", values=[empty] * 3 + VALUES[3:40] + [empty] * 8)
    case = read(text)
    assert (case.load[0].tolist(), case.clock[0]) == (VALUES[3:40], TWO_DAYS[3])
    assert "3 empty readings at the start and 8 at the end" in case.warnings[0]
    assert read(text, fill="zero").load[0].tolist() == [0] * 3 + VALUES[3:40] + [0] * 8
    assert "repeat the nearest reading" in read(text, fill="linear").warnings[0]


def test_pv_that_is_empty_at_night_is_told_to_fill(read, tmp_path):
    (tmp_path / "pv.csv").write_text(lines("time,kW", "{t},{v}", TWO_DAYS[:24], [""] * 6 + [1] * 12 + [""] * 6))
    with pytest.raises(decomp.InputError, match="set its `fill`"):
        read(lines("time,kW", "{t},{v}", TWO_DAYS[:24], VALUES[:24]), {"renewables": {"pv": {"file": "pv.csv"}}})


@pytest.mark.parametrize("per_hour", [1, 4])
def test_a_reading_in_the_skipped_hour_before_an_empty_row(read, per_hour):
    times, values = pd.date_range("2023-03-26", periods=24 * per_hour, freq=f"{60 // per_hour}min"), VALUES * 2
    cells = [*values[: 3 * per_hour], *[""] * per_hour, *values[3 * per_hour : 23 * per_hour]]
    case = read(lines("time,kW", "{t},{v}", times, cells), **BERLIN)
    assert (case.load[0].tolist(), case.clock[2 * per_hour].hour) == (values[: 23 * per_hour], 3)


def test_a_column_by_its_position(read):
    text = lines("time,kW,kW", "{t},9.5,{v}")
    with pytest.raises(decomp.InputError, match=r"write `kW \(column 2\)` or `kW \(column 3\)`"):
        read(text, column="kW")
    assert [read(text, column=name).load[0].tolist() for name in ("column 3", "kW (column 3)")] == [VALUES] * 2


@pytest.mark.parametrize(("header", "form"), [("time,kW", "{t},0.5"), ("time,Volts,Amps", "{t},230,{h}")])
def test_one_of_several_stacked_tables(read, header, form):
    first, second = lines("time,kW", "{t},{v}"), lines(header, form)
    with pytest.raises(decomp.InputError, match=r"stacks 2 tables.*`rows: 1-49`"):
        read(f"{first}\n{second}")
    assert read(f"{first}\n{second}", rows="1-49").load[0].tolist() == VALUES
    assert read(f"{second}\n{first}", rows="51-").load[0].tolist() == VALUES
    with pytest.raises(decomp.InputError, match="row 52: "):
        read(f"{second}\n{first.replace(',1.5', ',oops', 1)}", rows="51-")


@pytest.mark.parametrize("rows", ["9-2", "0-5", "500-", "all"])
def test_faulty_rows(read, rows):
    with pytest.raises(decomp.InputError, match="rows"):
        read(lines("time,kW", "{t},{v}"), rows=rows)


@pytest.mark.parametrize("newline", ["\r", "\n"])
@pytest.mark.parametrize("encoding", ["mac_roman", "cp1252"])
@pytest.mark.parametrize("name", ["Zähler Süd", "Énergie consommée", "Energía año", "Målt strøm", "Potência média"])
def test_mac_roman_is_told_from_windows(read, name, encoding, newline):
    case = read(lines(f"time;{name}", "{t};{v}").replace("\n", newline).encode(encoding))
    assert (describe(case)["series"]["load"]["column"], case.load[0].tolist()) == (name, VALUES)


def test_a_months_name_in_mac_roman(read):
    assert read(lines("Date;kW", "{t:%d} août 2023 {t:%H:%M};{v}").encode("mac_roman")).clock[0].month == 8
