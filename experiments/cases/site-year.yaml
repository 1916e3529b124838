# The island's load and sun as if it were on the German grid. With no generators it is a linear program.
# `python -m experiments.fetch --prices FILE` makes the data.
name: site-year
units: {power: kW, currency: EUR}
load: {file: ../data/site-year.csv, column: load}
renewables:
  pv: {file: ../data/site-year.csv, column: pv_w_per_kwp, scale: 1.5}
grid:
  price: {file: ../data/site-year.csv, column: price_eur_per_mwh, scale: 0.001}
  import_limit: 1500
battery: {power_cost: 0.04, energy_cost: 0.06, charge_efficiency: 0.95, discharge_efficiency: 0.95, min_soc: 0.1}
