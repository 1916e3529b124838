# What each Benders strategy is worth: one change from the defaults at a time, then none of them.
cases: [../configs/noisy-day.yaml, ../configs/fleet-10.yaml]
set: {solver.method: benders, solver.name: highs, solver.workers: 2, solver.time_limit: 25, scenarios.draw.count: 200}
seeds: [1, 2]
variants:
  defaults: {}
  ten groups: {solver.benders.groups: 10}
  a cut a scenario: {solver.benders.cuts: multi}
  no stabilisation: {solver.benders.stabilisation: none}
  trust region: {solver.benders.stabilisation: trust_region}
  Pareto cuts: {solver.benders.pareto: true}
  a mean copy: {solver.benders.mean_copy: true}
  no cuts from the mean: {solver.benders.mean_copy: false}
  no LP phase: {solver.benders.lp_phase: false}
  no polishing: {solver.benders.polish: false}
  no reuse of duals: {solver.benders.reuse_duals: false}
  textbook:
    solver.benders: {cuts: single, stabilisation: none, lp_phase: false, polish: false, reuse_duals: false, mean_copy: false}
skip:
  - {variant: [a cut a scenario, no LP phase, no polishing, no reuse of duals, textbook], seed: 2}
