# One thread, two threads and two Dask workers: where rounds are tiny, and where subproblems take most of the time.
cases: [../configs/noisy-day.yaml]
set: {solver.method: benders, solver.name: highs, solver.workers: 2}
grid:
  scenarios.draw.count: [10, 2000]
variants:
  one thread: {solver.workers: 1}
  two threads: {}
  two Dask workers: {solver.cluster: local}
