# Benders against the monolith as scenarios grow, on three draws that no default was tuned on.
cases: [../configs/noisy-day.yaml]
set: {solver.name: highs, solver.workers: 2, solver.gap: 1e-4, solver.time_limit: 240}
grid:
  scenarios.draw.count: [1, 3, 10, 50, 200, 1000, 10000]
methods: [monolithic, benders, auto]
seeds: [1, 2, 3]
skip:
  - {method: monolithic, scenarios.draw.count: [1000, 10000]}
  - {method: auto, scenarios.draw.count: [1000, 10000]}
