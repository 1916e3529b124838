"""The config's keys, their ranges and the rules between them."""

from decomp.site.case.schema.battery import Battery
from decomp.site.case.schema.capital import DAYS_A_YEAR, Capital
from decomp.site.case.schema.config import Analysis, Config, Controller, Draw, Scenarios
from decomp.site.case.schema.generator import Generator
from decomp.site.case.schema.grid import Grid
from decomp.site.case.schema.series import DemandCharge, Rate, Tariff, Tier, TimeWindow, minutes_of, tiers_of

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
    "Tariff",
    "Tier",
    "TimeWindow",
    "minutes_of",
    "tiers_of",
]
