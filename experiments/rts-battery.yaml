# A battery on the RTS-GMLC system. `python -m experiments.fetch` gets the data.
cases: [../configs/rts-battery.yaml]
set: {solver.name: highs, solver.workers: 2, solver.time_limit: 220, scenarios.draw.count: 100}
variants:
  July: {solver.gap: 2e-3}
  July with 1000: {solver.gap: 2e-3, scenarios.draw.count: 1000}
  January: {solver.gap: 5e-3, pglib: ../experiments/data/pglib-uc/rts_gmlc-2020-01-27.json}
  October: {solver.gap: 5e-3, pglib: ../experiments/data/pglib-uc/rts_gmlc-2020-10-27.json}
methods: [monolithic, benders, auto]
seeds: [1, 2, 3]
skip:
  - {method: monolithic, variant: [July, July with 1000]}
  - {method: auto, variant: [July, July with 1000]}
  - {method: auto, seed: [2, 3]}
