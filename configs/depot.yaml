# A made-up depot with PV, electric vans and demand charges. docs/guides/markets.md walks through it.
name: Depot
units: {power: kW, currency: USD}
load: {file: shop-year.csv, column: load_kw}
flexible_loads:
  - {name: vans, max_power: 220, energy: 900, hours: "17:00-06:00"}
  - {name: forklifts, max_power: 40, energy: 120, hours: "11:00-15:00"}
grid:
  price: {default: 0.11, rates: [{price: 0.29, days: weekdays, hours: "16:00-21:00"}]}
  demand_charges: [{price: 18}]
  export: {price: 0.04}
sized_renewables:
  pv:
    profile: {file: shop-year.csv, column: sun}
    capital: {power: 1200, life_years: 25, discount_rate: 0.07}
    max_capacity: 300
battery:
  capital: {power: 350, energy: 300, life_years: 15, discount_rate: 0.07}
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_soc: 0.1
