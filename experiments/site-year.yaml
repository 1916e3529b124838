# One chronological year, in hours and in quarter hours. `python -m experiments.fetch` says how to get the data.
cases: [cases/site-year.yaml]
set: {solver.name: highs, solver.workers: 2, solver.gap: 1e-4, solver.time_limit: 300}
methods: [monolithic, benders, auto]
variants:
  hours: {}
  demand charges: {start: 2024-01-01, grid.demand_charges: [{price: 8}]}
  quarter hours: {step_minutes: 15, load.step_minutes: 60, renewables.pv.step_minutes: 60, grid.price.step_minutes: 60}
