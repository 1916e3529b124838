# The same community, sized for many outcomes of its load. The loads' schedule is fixed beforehand.
name: community-uncertain
units: {power: kW, currency: cent}
load: {file: paper-day.csv, column: load}
scenarios:
  commitment: shared
  draw: {count: 100, seed: 1, noise: {load: 0.036, correlation: 0.86}}
grid:
  price: {file: paper-day.csv, column: price}
  schedule: {power: mean, penalty: 1}
battery: {power_cost: 20, energy_cost: 25, start: 0}
switchable_loads: {count: 5, power: 3, penalty: 100}
