"""The config's keys, their ranges and the rules between them."""

from decomp.case.schema.battery import DAYS_A_YEAR, Battery
from decomp.case.schema.config import Analysis, Config, Controller, Draw, Scenarios, Units
from decomp.case.schema.generator import Generator
from decomp.case.schema.grid import Grid
from decomp.case.schema.series import SeriesFile, TableFile, Tariff, Window, minutes_of

__all__ = [
    "DAYS_A_YEAR",
    "Analysis",
    "Battery",
    "Config",
    "Controller",
    "Draw",
    "Generator",
    "Grid",
    "Scenarios",
    "SeriesFile",
    "TableFile",
    "Tariff",
    "Units",
    "Window",
    "minutes_of",
]
