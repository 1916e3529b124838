"""The report's tables and the schedules as an Excel workbook."""

import io
from pathlib import Path

import pandas as pd
import xlsxwriter

from decomp.results.record import Record
from decomp.results.report import decision
from decomp.results.report.assumptions import assumptions
from decomp.results.report.doubts import doubts
from decomp.results.report.tables import Cell, ReportTable, tables_of
from decomp.results.report.wording import name_of, other_sizes, proof

MOST_CELLS = 600_000
"""Of one schedule. A million take several seconds to write, and the CSV files hold all."""
WIDEST = 110


def write_workbook(result: Record, path: Path) -> None:
    """Text is only ever written as text, so a name from a user's file cannot become a formula or a link."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "nan_inf_to_errors": True}) as book:
        sheets = _Sheets(book)
        sheets.add_table("Summary", _summary(result))
        if result.case:
            sheets.add_table("Assumptions", assumptions(result.case))
        for name, table in tables_of(result).items():
            sheets.add_table(name_of(name), table)
        for name, schedule in result.schedules.items():
            sheets.add_schedule(name, schedule.reset_index())
    path.write_bytes(content.getvalue())


def _summary(result: Record) -> ReportTable:
    figures, power, money = result.economics, result.units["power"], result.units.get("currency")
    rate = figures.get("rate_of_return")
    rows: list[list[Cell]] = [
        ["Battery power", result.power_capacity, power],
        ["Battery energy", result.energy_capacity, f"{power}h"],
        *(list[Cell](size) for size in other_sizes(result)),
        ["Price", figures.get("investment"), money],
        ["Saving in the first year, before the plants' cost", decision.first_saving(result), money],
        ["Saving a year, after the plants' cost", figures.get("yearly_saving"), money],
        ["Payback", figures.get("payback_years"), "years"],
        ["Net present value", figures.get("net_present_value"), money],
        ["Rate of return", None if rate is None else 100 * rate, "%"],
        ["Cost of the period", result.objective, money],
        *([f"  {name_of(term)}", cost, money] for term, cost in result.costs.items()),
        ["Proven bound", result.lower_bound, money],
    ]
    words = ["", decision.advice(result), *decision.account(result), *doubts(result), proof(result)]
    words += [f"Warning: {line}" for line in result.warnings]
    rows = [row for row in rows if row[1] is not None] + [[line, None, None] for line in words]
    return ReportTable(result.name, ["Figure", "Value", "Unit"], rows, is_mixed=True)


class _Sheets:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book, self._bold = book, book.add_format({"bold": True})
        self._heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
        self._wrapped = book.add_format({"text_wrap": True, "valign": "top"})

    def add_table(self, name: str, table: ReportTable) -> None:
        sheet = self._book.add_worksheet(name)
        for column, title in enumerate(table.header):
            longest = max((len(cell) for row in table.rows if isinstance(cell := row[column], str)), default=0)
            sheet.set_column(column, column, min(max(longest + 2, min(len(title), 16), 12), WIDEST))
        sheet.write_string(0, 0, table.title, self._bold)
        for column, title in enumerate(table.header):
            sheet.write_string(1, column, title, self._heading)
        sheet.freeze_panes(2, 0)
        for number, row in enumerate(table.rows):
            is_total = number >= len(table.rows) - table.totals
            for column, cell in enumerate(row):
                if isinstance(cell, str):
                    sheet.write_string(2 + number, column, cell, self._bold if is_total else self._wrapped)
                elif cell is not None:
                    digits = f"#,##{0:.{table.decimals(number, column)}f}"
                    sheet.write_number(
                        2 + number, column, cell, self._book.add_format({"num_format": digits, "bold": is_total})
                    )

    def add_schedule(self, name: str, schedule: pd.DataFrame) -> None:
        sheet, shown = self._book.add_worksheet(name_of(name)), schedule.head(MOST_CELLS // schedule.shape[1])
        if "time" in shown:  # a cell has no time zone, so this is the site's own clock
            times = shown["time"] if shown["time"].dtype.kind == "M" else pd.to_datetime(shown["time"].str[:19])
            shown = shown.assign(time=(times.dt.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1))
        for column, title in enumerate(shown):
            digits = "yyyy-mm-dd hh:mm" if title == "time" else "General"
            sheet.set_column(
                column, column, max(len(digits), len(title), 10) + 2, self._book.add_format({"num_format": digits})
            )
            sheet.write_string(0, column, title, self._heading)
        sheet.freeze_panes(1, 0)
        if len(shown) < len(schedule):
            note = f"These are the first {len(shown):,} of {len(schedule):,} rows. {name}.csv has all."
            sheet.write_string(0, shown.shape[1] + 1, note, self._bold)
        for number, row in enumerate(shown.to_numpy(dtype=float).tolist(), start=1):
            for column, value in enumerate(row):
                if value == value:  # a price may be missing
                    sheet.write_number(number, column, value)
