# One chronological year, in hours and in quarter hours. Needs the data in ../shared.
cases: [../../shared/cases/site-year.yaml]
set: {solver.name: highs, solver.workers: 2, solver.gap: 1e-4, solver.time_limit: 300}
methods: [monolithic, benders]
variants:
  hours: {}
  quarter hours: {step_minutes: 15, load.step_minutes: 60, renewables.pv.step_minutes: 60, grid.price.step_minutes: 60}
