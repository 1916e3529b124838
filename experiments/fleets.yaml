# Larger fleets, where the master is the hard part.
cases: [../configs/fleet-10.yaml, ../configs/fleet-30.yaml]
set: {solver.name: highs, solver.workers: 2, solver.gap: 5e-3, solver.time_limit: 45}
grid:
  scenarios.draw.count: [1, 5, 50]
methods: [monolithic, benders]
