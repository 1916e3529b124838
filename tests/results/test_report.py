"""The tutorial as a user would follow it, and its report in a real browser."""

import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

import decomp
from decomp.results.report.plots.style import new_figure, plain_log_ticks, png, styled
from decomp.results.report.plots.time_axis import mark_time
from tests.docs.test_tutorials import TUTORIALS, follow


def rendered(page, folder, *options):
    """The page's DOM once a browser has loaded it and run whatever it would run."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("no Chromium on PATH")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder / 'browser'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    address = page if isinstance(page, str) else page.as_uri()
    return subprocess.run(
        [browser, *flags, *options, "--dump-dom", address], capture_output=True, text=True, timeout=90
    ).stdout


@pytest.mark.slow
def test_the_planners_tutorial(tmp_path):
    follow((TUTORIALS / "planner.md").read_text(encoding="utf-8"), tmp_path)
    page = rendered(tmp_path / "results" / "report.html", tmp_path)
    assert all(words in page for words in ("Net present value", "it is proven", "Demand charges", "were filled"))
    assert re.search(r"<b>33\.\d+</b> kW.*<b>53\.\d+</b> kWh.*in 4\.5 years", page, re.DOTALL)
    assert page.count('<img src="data:image/png') == 6
    page = rendered(tmp_path / "client" / "report.html", tmp_path)
    first_screen, _, rest = page.partition("What this assumes")
    assert re.search(r"Buy a battery of 3[67]\.\d kW and 6[45]\.\d kWh.*<b>6\.0</b> years", first_screen, re.DOTALL)
    doubts = "None of them makes a loss at", "The tariff matters most", "A simulated controller", "only 31 days"
    assert all(words in first_screen for words in doubts)
    assert rest.index("Money over the years") < rest.index("CO₂") < rest.index("Appendix") < rest.index("gap")
    page = rendered(tmp_path / "shop" / "report.html", tmp_path)
    assert re.search(r"<b>9[12]\.\d+</b> kW.*<b>3(89|90)</b> kWh.*Peak today.*rate of return", page, re.DOTALL)


CAPITAL = {"power": 100, "energy": 200, "life_years": 10, "discount_rate": 0.05}
SHIFT = {"step_minutes": 720, "load": [0, 10], "grid": {"price": [0.1, 0.2]}, "battery": {"capital": CAPITAL}}
DEAR = {"capital": CAPITAL | {"energy": 400}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"battery": DEAR}, "Buy nothing.*Adding a battery would pay at 69% of its price"),
        ({"battery": DEAR, "analysis": {"sensitivity": 0.4}}, "worth buying under 1 of the 6 changes"),
        ({"battery": DEAR | {"min_energy": 50}}, "worse off.*only because a smallest size was set"),
        ({"grid": {"price": 0.1, "import_limit": 6}}, "cannot meet its load and its limits without this.*only 1 day"),
        ({"project": {"years": 3, "discount_rate": 0.05}}, "It counts 18,734 that the equipment is still worth"),
        ({"analysis": {"controller": {"horizon_hours": 12}}}, "The purchase then makes a loss, of 3,238 a year"),
    ],
)
def test_the_first_screen_says_what_a_client_must_know(solve, tmp_path, changes, words):
    """The battery costs 25,000, which is 3,238 a year, and saves 4,380 a year."""
    solve(**SHIFT | changes).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(words, page.partition("What this assumes")[0], re.DOTALL)


def test_outcomes_of_different_years_have_a_mean_bill(solve):
    years = {"a": {"start": "2023-03-31"}, "b": {"start": "2025-03-31", "load": [30, 10]}}
    bill = solve(step_minutes=1440, load=[10, 20], start="2023-03-31", grid={"price": 1}, outcomes=years).bill
    assert bill == {"months": ["Mar", "Apr"], "charges": {"import": [480, 360]}, "peak": [20, 15]}


def test_names_stay_text(write, tmp_path):
    name = '=1+1<img id="injected" src=x>'
    case = decomp.load_case(
        write(name=name, load=[5], generators=[{"name": name, "max_power": 9}], renewables={name: 1})
    )
    decomp.solve(case).save(tmp_path / "out")
    for table in (tmp_path / "out").glob("*.csv"):
        assert not re.search(r'(^|,)"?[=+@]', table.read_text(), re.MULTILINE)
    page = rendered(tmp_path / "out" / "report.html", tmp_path)
    assert '&lt;img id="injected"' in page
    assert '<img id="injected"' not in page


@pytest.mark.parametrize(
    ("start", "hours", "labels"),
    [
        (None, 24, ["00:00", "02:00", "04:00"]),
        (None, 60, ["00:00\nDay 1", "12:00", "00:00\nDay 2"]),
        ("2025-03-03 18:00", 168, ["Tue 4 Mar", "Wed 5 Mar", "Thu 6 Mar"]),
        ("2025-11-15", 8760, ["Dec\n2025", "Jan\n2026", "Feb"]),
    ],
)
def test_a_time_axis_shows_the_clock_or_the_calendar(start, hours, labels):
    _, (axes,) = new_figure()
    mark_time(axes, start and pd.Timestamp(start), hours)
    assert [label.get_text() for label in axes.get_xticklabels()][:3] == labels


def test_large_figures_on_an_axis_have_separators():
    figure, (axes,) = new_figure()
    axes.plot([0, 8e7])
    png(figure)
    assert "80,000,000" in {label.get_text() for label in axes.get_yticklabels()}


def test_a_logarithmic_axis_shows_plain_numbers():
    with styled():
        figure, (axes,) = new_figure()
        axes.set(xscale="log", xlim=(1, 100))
        plain_log_ticks(figure).draw_without_rendering()
    assert {"1", "10", "100"} <= {label.get_text() for label in axes.get_xticklabels()}
