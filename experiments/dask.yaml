# The same runs on two threads and on two Dask workers.
cases: [../configs/noisy-day.yaml]
set: {solver.method: benders, solver.name: highs, solver.workers: 2}
grid:
  scenarios.draw.count: [10, 1000]
variants:
  threads: {}
  dask: {solver.cluster: local}
