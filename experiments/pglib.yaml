# Unit commitment alone, on PGLib-UC's files. `python -m experiments.fetch` gets them.
cases: [data/pglib-uc/rts_gmlc-2020-07-06.json, data/pglib-uc/ca-2014-09-01_reserves_3.json]
set: {solver.name: highs, solver.workers: 1, solver.gap: 1e-3, solver.time_limit: 400}
methods: [monolithic]
