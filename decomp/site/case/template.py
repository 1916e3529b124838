"""A commented config to start from."""

import os
from pathlib import Path

from decomp.series.request import as_yaml
from decomp.series.survey import Survey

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


_HINTS = {
    "timezone": "Europe/Berlin  # needed where local stamps cross a clock change",
    "stamps": "end  # if a stamp marks the end of its step, or middle",
    "fill": "linear  # to fill gaps instead of refusing them",
}


def config_text(survey: Survey | None, folder: Path) -> str:
    """For a config in `folder`, with the load of a surveyed file or of a made-up day."""
    load = _load(survey, folder) if survey else _EXAMPLE_LOAD
    return f"version: 1\nunits: {{power: kW, currency: EUR}}\n\n{load}{_REST}"


def _load(survey: Survey, folder: Path) -> str:
    site, lines = "", [f"file: {as_yaml(Path(os.path.relpath(survey.path, folder)).as_posix())}"]
    for key, choice in survey.choices.items():
        value = as_yaml(choice.value) if key != "cumulative" else "true"
        value = f"{{{as_yaml(choice.column)}: {value}}}" if key == "where" else value
        lines.append(f"{key}: {value}  # {' '.join(choice.reason.split())}")
    hints = dict(_HINTS)
    if survey.is_in_utc:
        site = "# timezone: Europe/Berlin  # CHECK: the file is in UTC, and so is the tariff until you set this\n"
        del hints["timezone"]
    lines += [f"# {key}: {hint}" for key, hint in hints.items() if key not in survey.choices]
    return site + "load:\n" + "".join(f"  {line}\n" for line in lines)
