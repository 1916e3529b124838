# stochastic.yaml with freshly drawn scenarios. The noise has the spread and correlation of that file's.
name: noisy-day
units: {power: kW, currency: cent}
load: {file: paper-day.csv, column: load}
scenarios:
  commitment: shared
  draw: {count: 200, seed: 1, noise: {load: 0.036, correlation: 0.86}}
grid:
  price: {file: paper-day.csv, column: price}
  import_limit: 15
generators: {file: paper-units.csv}
battery: {power_cost: 20, energy_cost: 25, charge_efficiency: 0.95, discharge_efficiency: 0.95}
unserved_energy_cost: 1000
surplus_energy_cost: 1000
