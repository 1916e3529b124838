# What each Benders strategy is worth: one change from the defaults at a time, then none of them.
cases: [../configs/noisy-day.yaml]
set: {solver.method: benders, solver.name: highs, solver.workers: 2, solver.time_limit: 15}
seeds: [1, 2]
variants:
  defaults: {}
  single cut: {solver.benders.cuts: single}
  a cut a scenario: {solver.benders.cuts: multi}
  no stabilisation: {solver.benders.stabilisation: none}
  trust region: {solver.benders.stabilisation: trust_region}
  Pareto cuts: {solver.benders.pareto: true}
  no LP phase: {solver.benders.lp_phase: false}
  no polishing: {solver.benders.polish: false}
  no reuse of duals: {solver.benders.reuse_duals: false}
  no mean copy: {solver.benders.mean_copy: false}
  uncertain prices: {scenarios.draw.noise.price: 0.2}
  textbook:
    solver.benders: {cuts: single, stabilisation: none, lp_phase: false, polish: false, reuse_duals: false, mean_copy: false}
