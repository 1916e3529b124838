"""A commented config to start from."""

import json
import os
from pathlib import Path

from decomp.case.reading.column import open_table, value_columns
from decomp.case.reading.wide import unfold
from decomp.case.schema import SeriesFile
from decomp.case.units import unit_in

_EXAMPLE_LOAD = """\
# One day in hours. A file works too: {file: meter.csv, column: Usage, unit: kWh, timezone: Europe/Berlin}
load: [42, 40, 39, 39, 41, 48, 66, 84, 90, 88, 85, 83, 82, 80, 81, 86, 97, 118, 124, 112, 93, 74, 58, 47]
"""
_REST = """
grid:
  price:                    # EXAMPLE: replace with your tariff, one number, or {file, column, unit}
    default: 0.12
    rates:                  # the first that fits applies; a rate may also name months and days
      - {price: 0.34, hours: "17:00-21:00"}
  # import_limit: 100
  # demand_charges: [{price: 9}]        # per kW of each month's peak
  # export: {price: 0.06, limit: 50}

battery:
  capital:                  # EXAMPLE: replace with your vendor's quote
    power: 180              # per kW
    energy: 260             # per kWh
    life_years: 15
    discount_rate: 0.06
    upkeep: 0.015           # a year, as a share of the purchase price
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_soc: 0.1
  # wear_cost: 0.01         # per kWh discharged
  # min_hours: 2            # bounds on kWh per kW
  # max_hours: 4
"""


def config_text(data: Path | None, folder: Path) -> str:
    """For a config in `folder`, with the load from `data` or from a made-up day."""
    load = _EXAMPLE_LOAD if data is None else _load_section(data, folder)
    return f"version: 1\nunits: {{power: kW, currency: EUR}}\n\n{load}{_REST}"


def _load_section(data: Path, folder: Path) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    spec = SeriesFile(file=str(data))
    table = open_table(spec, Path())
    names = [] if unfold(table, spec) else [table.names[at] for at in value_columns(table, spec)]
    names.sort(key=lambda name: "/" in (unit_in(name) or "/"))  # a stated power or energy first
    unit = unit_in(names[0]) if names else None
    lines = [f"file: {quoted(Path(os.path.relpath(data, folder)).as_posix())}"]
    if names:
        others = f"  # the others: {', '.join(map(quoted, names[1:10]))}" * (len(names) > 1)
        lines.append(f"column: {quoted(names[0])}{others}")
    lines += [
        f"unit: {unit}  # from the column's name"
        if unit and "/" not in unit
        else "# unit: kWh  # CHECK: read as kW unless set",
        "# timezone: Europe/Berlin  # needed where local stamps cross a clock change",
        "# stamps: end  # if a stamp marks the end of its step",
        "# fill: linear  # to fill gaps instead of refusing them",
    ]
    return "load:\n" + "".join(f"  {line}\n" for line in lines)
