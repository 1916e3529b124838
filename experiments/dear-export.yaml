# A year of hours in which one meter must choose its direction in 183 of them.
cases: [cases/dear-export.yaml]
set: {solver.name: highs, solver.workers: 2, solver.gap: 1e-3, solver.time_limit: 60}
methods: [monolithic, auto]
variants:
  energy prices: {}
  demand charge: {grid.demand_charges: [{price: 14}]}
