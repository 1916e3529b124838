"""The config's keys, their ranges and the rules between them."""

from decomp.case.schema.battery import Battery
from decomp.case.schema.capital import DAYS_A_YEAR, Capital
from decomp.case.schema.config import Analysis, Config, Controller, Draw, Scenarios, Units
from decomp.case.schema.generator import Generator
from decomp.case.schema.grid import Grid
from decomp.case.schema.series import (
    DemandCharge,
    Rate,
    SeriesFile,
    TableFile,
    Tariff,
    Tier,
    Window,
    minutes_of,
    tiers_of,
)

__all__ = [
    "DAYS_A_YEAR",
    "Analysis",
    "Battery",
    "Capital",
    "Config",
    "Controller",
    "DemandCharge",
    "Draw",
    "Generator",
    "Grid",
    "Rate",
    "Scenarios",
    "SeriesFile",
    "TableFile",
    "Tariff",
    "Tier",
    "Units",
    "Window",
    "minutes_of",
    "tiers_of",
]
