# A made-up shop's year, with PV and a battery to size on a tariff in the format of OpenEI's Utility Rate Database.
name: Shop
units: {power: kW, currency: USD}
load: {file: shop-year.csv, column: load_kw}
grid: {urdb: shop-tariff.json}
sized_renewables:
  pv:
    profile: {file: shop-year.csv, column: sun}
    capital: {power: 1600, life_years: 25, discount_rate: 0.07, upkeep: 0.012, grant: 0.3, escalation: 0.02, fade: 0.005}
    max_capacity: 250
battery:
  capital:
    power: 500
    energy: 380
    life_years: 25
    discount_rate: 0.07
    upkeep: 0.01
    grant: 0.3
    escalation: 0.02
    fade: 0.015
    replacement: {year: 13, share: 0.5}
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_soc: 0.1
