# The shop of shop.yaml over 25 years, in which prices rise, the plants age, and the owner pays tax.
name: Shop over 25 years
units: {power: kW, currency: USD}
load: {file: shop-year.csv, column: load_kw}
grid: {urdb: shop-tariff.json}
project: {years: 25, discount_rate: 0.07, load_growth: 0.005, price_growth: 0.02, tax_rate: 0.26}
sized_renewables:
  pv:
    profile: {file: shop-year.csv, column: sun}
    capital: {power: 1600, life_years: 25, upkeep: 0.012, tax_credit: 0.3, depreciation: macrs_5}
    max_capacity: 250
    output_fade: 0.005
battery:
  capital:
    power: 500
    energy: 380
    life_years: 25
    upkeep: 0.01
    tax_credit: 0.3
    depreciation: macrs_7
    replacement: {year: 13, share: 0.5}
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_soc: 0.1
  capacity_fade: 0.02
outcomes:  # made-up alternatives; with measured years, name their files or columns instead
  usual: {}
  dull: {sized_renewables.pv.profile.scale: 0.85}
  quiet: {load.scale: 0.8}
  busy: {load.scale: 1.15}
scenarios: {weights: [5, 2, 1, 2]}
analysis: {co2: {grid: 0.35}}
