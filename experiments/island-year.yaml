# All 365 days of the case in island.yaml.
cases: [../../shared/cases/island.yaml]
set: {solver.name: highs, solver.workers: 2, solver.gap: 0.002, solver.time_limit: 900}
methods: [lagrangian]
