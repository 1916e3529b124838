"""NEM12, Green Button and MSCONS files with several meters, revisions and faults. All figures are invented."""

import re

import pandas as pd
import pytest
import yaml

import decomp
from tests.series.test_exports import EXPORTS, green_button, nem12

LONG_DAY = pd.date_range("2023-10-29", periods=100, freq="15min", tz="Europe/Berlin")
JULY = pd.date_range("2023-07-01", periods=4, freq="h", tz="America/Los_Angeles")
TWO_METERS = (EXPORTS / "more" / "two-meters.xml").read_text()


def message(value, times=LONG_DAY, code="1-1?:1.29.0", place="A", status=220, written="202401010000"):
    def time(qualifier, t):
        return f"DTM+{qualifier}:{t:%Y%m%d%H%M}?{f'{t:%z}'[:3]}:303"

    segments = ["UNH+1+MSCONS:D:04B:UN:2.4c", "BGM+7+D+9", f"DTM+137:{written}?+00:303", "UNS+D", "NAD+DP"]
    segments += [f"LOC+172+{place}", "LIN+1", f"PIA+5+{code}:SRW"]
    for t in times:
        segments += [f"QTY+{status}:{value}", time(163, t), time(164, t + pd.Timedelta(minutes=15))]
    return "'".join([*segments, f"UNT+{len(segments) + 1}+1'"])


def mscons(*messages, advice="UNA:+.? '"):
    return f"{advice}UNB+UNOC:3+1:500+2:500+240401:0800+R++TL'{''.join(messages)}UNZ+{len(messages)}+R'"


def day(values, date=20230713, serial="M1", channel="E1", updated="20230801000000"):
    """A day of NEM12, in which None is a null reading."""
    nulls = [number for number, value in enumerate(values, start=1) if value is None]
    return (
        f"200,N1,E1,1,{channel},N1,{serial},kWh,{1440 // len(values):02},\n"
        f"300,{date},{','.join(str(value or 0) for value in values)},{'V' if nulls else 'A'},,,{updated},\n"
    ) + "".join(f"400,{number},{number},N,,\n" for number in nulls)


def with_clock(times, **fields):
    local = "".join(f"<e:{key}>{value}</e:{key}>" for key, value in fields.items())
    return green_button(times, [({"uom": 72}, 2400)], f"<e:LocalTimeParameters>{local}</e:LocalTimeParameters>")


MSCONS = {
    "plain": mscons(message(1.5)),
    "decimal commas and lines": mscons(message("1,5"), advice="UNA:+,? '").replace("'", "'\r\n"),
    "no advice": mscons(message("1.5:KWH"), advice=""),
    "a power": mscons(message("6:KWT")),
    "other flows": mscons(message(9, code="1-1?:2.29.0"), message(1.5), message(7, code="1-1?:3.29.0")),
    "a correction first": mscons(message(1.5, written="202402010000"), message(9)),
    "Austrian codes": mscons(message(1.5, code="1-1?:1.9.0 P.01", status=46)),
    "two files joined": mscons(message(1.5, LONG_DAY[:50])) + "\n" + mscons(message(1.5, LONG_DAY[50:])),
}


@pytest.mark.parametrize("name", MSCONS)
def test_mscons_on_a_day_of_25_hours(read, name):
    case = read(MSCONS[name])
    assert case.load[0].tolist() == [6] * 100
    assert case.clock.tolist() == LONG_DAY.tz_localize(None).tolist()


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (mscons(message(1))[:900], "ask for the file again"),
        (mscons(message("much")), "segment 11: `much` is no number"),
        (mscons(message("1:K3")), "`K3` is no unit"),
        (mscons(message(1, code="7-20?:99.33.17")), "no load profile"),
        (mscons(message(1, code="1-1?:2.29.0")), "holds no import"),
        (mscons(message(1)).replace("MSCONS", "UTILMD"), "type UTILMD"),
        (mscons(message(1, LONG_DAY[:1]), message(0, LONG_DAY[1:2], status=20), message(1, LONG_DAY[2:])), "00:15"),
    ],
    ids=["cut off", "a word", "reactive", "gas", "export", "another type", "unusable"],
)
def test_faulty_mscons(read, text, problem):
    with pytest.raises(decomp.InputError, match=problem):
        read(text)


@pytest.mark.parametrize(
    ("text", "one", "both"),
    [
        (TWO_METERS, 40, 41),
        (TWO_METERS.replace("UsagePoint/2", "UsagePoint/1"), 40, 41),
        (TWO_METERS.replace('/2"', '/1"').replace("/2/", "/1/"), 40, 41),
        (TWO_METERS.replace(">40000<", ">1000<"), 1, 2),
        (nem12(("E1", "kWh", 30, 1), nmi="0123") + nem12(("E1", "kWh", 15, 4), ("E2", "kWh", 30, 1)), 2, 20),
        (mscons(message(1), message(2, place="B")), 4, 12),
    ],
    ids=["Green Button", "one usage point", "all links alike", "equal readings", "NEM12", "MSCONS"],
)
def test_both_remedies_for_several_meters_work(read, text, one, both):
    with pytest.raises(decomp.InputError, match="holds the meters") as refusal:
        read(text)
    remedies = map(yaml.safe_load, re.findall(r"`(where: [^`]+)`", str(refusal.value)))
    assert [set(read(text, **keys).load[0]) for keys in remedies] == [{one}, {both}]


def test_a_gap_in_one_meter_is_a_gap_in_the_sum(read):
    text = day([1] * 48).replace("200,N1", "200,N2") + day([2] * 10 + [None] + [2] * 37)
    with pytest.raises(decomp.InputError, match="05:00 is empty"):
        read(text, where={"meter": ["N1", "N2"]})


@pytest.mark.parametrize("order", [1, -1])
def test_the_later_update_of_a_day_counts_even_with_zeros(read, order):
    case = read("".join([day([5] * 48), day([0, 1] * 24, updated="20230901000000")][::order]))
    assert case.load[0].tolist() == [0, 2] * 24
    assert "two different readings" not in " ".join(case.warnings)


@pytest.mark.parametrize(
    ("idle", "new"),
    [
        (None, {"serial": "M2"}),
        (0, {"serial": "M2"}),
        (None, {"serial": "M2", "updated": "20230901000000"}),
        (None, {"serial": "M2", "channel": "E2"}),
        (None, {}),
    ],
)
def test_the_day_on_which_a_meter_is_changed(read, idle, new):
    old = day([1] * 48, 20230712) + day([1] * 20 + [idle] * 28)
    case = read(old + day([idle] * 20 + [3] * 28, **new) + day([3] * 48, 20230714, **new))
    assert case.load[0].tolist() == [2] * 68 + [6] * 76
    assert "two different readings" not in " ".join(case.warnings)


def test_a_new_meter_with_shorter_intervals(read):
    text = day([1] * 20 + [None] * 28) + day([None] * 120 + [1] * 168, serial="M2")
    assert read(text).load[0] == pytest.approx([2] * 120 + [12] * 168)


@pytest.mark.parametrize("other", [{}, {"serial": "M2", "updated": "20230901000000"}])
def test_rival_readings_are_warned_of(read, other):
    assert "48 intervals have two different readings" in read(day([1] * 48) + day([2] * 48, **other)).warnings[0]


@pytest.mark.parametrize(
    "rules", ["B60E B40E", "360E B40E", "B40E2000 360E2000", "B60E2000 B40E2000", "March November"]
)
def test_faulty_rules_for_summer_time(read, rules):
    begins, ends = rules.split()
    text = with_clock(JULY, dstStartRule=begins, dstEndRule=ends, dstOffset=3600, tzOffset=-28800)
    case = read(text)
    assert (case.clock.tolist(), case.load[0].tolist()) == (JULY.tz_localize(None).tolist(), [2.4] * 4)
    assert "set `timezone`" in case.warnings[0]
    assert "summer time" not in " ".join(read(text, timezone="America/Los_Angeles").warnings)


def test_without_rules_the_clock_stays_on_standard_time(read):
    case = read(with_clock(JULY, dstOffset=3600, tzOffset=-28800))
    assert case.clock[0] == pd.Timestamp("2023-06-30 23:00")
    assert "standard time" in case.warnings[0]


@pytest.mark.parametrize("config", [{}, {"step_minutes": 60}])
def test_daily_readings_are_warned_of(read, config):
    days = pd.date_range(JULY[0], periods=4, freq="D")
    case = read(with_clock(days, tzOffset=-25200).replace(">3600<", ">86400<"), config)
    assert case.load[0] == pytest.approx(0.1)
    assert "one reading in about 24 h" in case.warnings[0]
