"""The workbook, as another library reads it."""

import datetime

import openpyxl
import pytest

import decomp
from decomp.results import workbook
from tests.analysis.test_sensitivity import SHIFT, value


def sheets(result, folder):
    result.save(folder)
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(folder / "report.xlsx")}


def test_figures_are_numbers_and_times_are_the_sites(solve, tmp_path):
    found = sheets(solve(**SHIFT, start="2025-07-01", timezone="Europe/Berlin"), tmp_path / "out")
    summary = {row[0]: row[1] for row in found["Summary"]}
    assert (summary["Price"], summary["Net present value"]) == pytest.approx((25_000, value()))
    assert "Buy a battery of 10.0 kW and 120 kWh." in summary
    assert found["Bill by charge"][-1] == ("Total", pytest.approx(24), pytest.approx(12), pytest.approx(12))
    assert [row[-1] for row in found["Cash flows"][2:-1]] == pytest.approx([4380 * year - 25_000 for year in range(11)])
    rows = [dict(zip(found["Dispatch"][0], row, strict=True)) for row in found["Dispatch"][1:]]
    assert [row["time"] for row in rows] == [datetime.datetime(2025, 7, 1, hour) for hour in (0, 12)]
    assert [row["charge"] - row["discharge"] for row in rows] == pytest.approx([10, -10])

    again = sheets(decomp.load_result(tmp_path / "out"), tmp_path / "again")
    assert [row[2] for row in again["Dispatch"]] == [row[2] for row in found["Dispatch"]]


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "mailto:x", "007"])
def test_names_stay_text(solve, tmp_path, name):
    units = [{"name": name, "max_power": 9}]
    solve(name=name, load=[5], generators=units, outcomes={name: {}, "other": {"load": [6]}}).save(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert book["Summary"]["A1"].value == name
    assert name in [cell.value for cell in book["Outcomes"]["A"]]
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_a_schedule_that_is_cut_says_so(solve, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CELLS", 100)
    found = sheets(solve(load=[1] * 50, grid={"price": 1}), tmp_path)["Dispatch"]
    assert found[0][-1] == f"These are the first {len(found) - 1} of 50 rows. dispatch.csv has all."
