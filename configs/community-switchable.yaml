# The paper's community with five of its switchable loads: an MIQP that fits Gurobi's bundled licence.
name: community-switchable
units: {power: kW, currency: cent}
load: {file: paper-day.csv, column: load}
grid:
  price: {file: paper-day.csv, column: price}
  schedule: {power: mean, penalty: 1}
battery: {power_cost: 20, energy_cost: 25, start: 0}
switchable_loads: {count: 5, power: 3, penalty: 100}
