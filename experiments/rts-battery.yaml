cases: [../configs/rts-battery.yaml]
set: {solver.name: highs, solver.workers: 2, solver.time_limit: 150}
methods: [monolithic, benders]
