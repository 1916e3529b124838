# A battery on the RTS-GMLC system under uncertain load. Its costs are illustrative.
# `python -m experiments.fetch` gets the data.
pglib: ../experiments/data/pglib-uc/rts_gmlc-2020-07-06.json
scenarios:
  commitment: shared
  draw: {count: 10, seed: 1, noise: {load: 0.02}}
battery: {power_cost: 15, energy_cost: 10, charge_efficiency: 0.95, discharge_efficiency: 0.95}
unserved_energy_cost: 2000
surplus_energy_cost: 200
solver: {gap: 5e-3}
