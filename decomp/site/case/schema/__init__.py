"""The config's keys, their ranges and the rules between them."""

from decomp.site.case.schema.asset import BATTERY_SIZES, MAIN_BATTERY, MAIN_BUS, Asset, Size, at_bus, of_battery
from decomp.site.case.schema.battery import Battery
from decomp.site.case.schema.capital import DAYS_A_YEAR, Capital
from decomp.site.case.schema.config import Analysis, Config, Controller, Draw, Scenarios
from decomp.site.case.schema.generator import Generator
from decomp.site.case.schema.grid import Export, Grid
from decomp.site.case.schema.markets import FlexibleLoad, Service
from decomp.site.case.schema.project import Project, Risk
from decomp.site.case.schema.series import DemandCharge, Rate, Tariff, Tier, TimeWindow, minutes_of, tiers_of
