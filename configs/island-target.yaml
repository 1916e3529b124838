# A made-up island that has nothing yet, and wants 80% renewables. docs/guides/building.md walks through it.
name: Island at 80%
units: {power: kW, currency: EUR}
load: {file: island-year.csv, column: load_kw}
generators:
  - {name: diesel, max_power: 500, cost_linear: 0.22, capacity_cost: 0.2}
sized_renewables:
  pv:
    profile: {file: shop-year.csv, column: sun}
    capital: {power: 1300, life_years: 25, discount_rate: 0.07}
battery:
  capital: {power: 350, energy: 420, life_years: 15, discount_rate: 0.07}
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_soc: 0.1
targets: {renewable_share: 0.8}
analysis: {further_per_cents: 3}
