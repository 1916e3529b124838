# Alhaider and Fan's cases by both methods. `python -m experiments.paper` runs this and adds the published values.
cases:
  - ../configs/utility-base.yaml
  - ../configs/utility-constrained-5.yaml
  - ../configs/utility-constrained-10.yaml
  - ../configs/utility-constrained-14.yaml
  - ../configs/utility-penalty-5.yaml
  - ../configs/utility-penalty-10.yaml
  - ../configs/utility-penalty-14.yaml
  - ../configs/community-1.yaml
  - ../configs/community-10.yaml
  - ../configs/community-100.yaml
set: {solver.gap: 1e-5}  # cost is flat near the optimum, so sizes need a tighter gap than costs do
methods: [monolithic, benders]
