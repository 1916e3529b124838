version: 1
name: fixture
units: {power: kW, currency: EUR}
load: [50, 10, 45, 35, 60, 20]
generators: [{name: G, min_power: 40, max_power: 100, cost_quadratic: 0.001, cost_linear: 1, cost_no_load: 30}]
battery: {power_cost: 5, energy_cost: 5}
surplus_energy_cost: 0
scenarios: {hours: 2, weights: [1, 2, 3]}
solver: {name: highs, workers: 1}
