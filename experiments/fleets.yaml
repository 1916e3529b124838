# Ten and thirty units, where the master is the hard part. No default was tuned on these draws.
cases: [../configs/fleet-10.yaml, ../configs/fleet-30.yaml]
set: {solver.name: highs, solver.workers: 2, solver.gap: 2e-3}
variants:
  1 scenario: {scenarios.draw.count: 1, solver.time_limit: 30}
  5 scenarios: {scenarios.draw.count: 5, solver.time_limit: 30}
  20 scenarios: {scenarios.draw.count: 20, solver.time_limit: 100}
  200 scenarios: {scenarios.draw.count: 200, solver.time_limit: 120}
methods: [monolithic, benders, auto]
seeds: [1, 2, 3]
skip:
  - {method: auto, seed: [2, 3]}
  - {variant: [1 scenario, 5 scenarios], seed: [2, 3]}
