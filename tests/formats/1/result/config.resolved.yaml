version: 1
name: fixture
units:
  power: kW
  currency: EUR
step_minutes: 60.0
align: load
load:
- 50.0
- 10.0
- 45.0
- 35.0
- 60.0
- 20.0
renewables: {}
must_take: {}
generators:
- name: G
  max_power: 100.0
  min_power: 40.0
  cost_quadratic: 0.001
  cost_linear: 1.0
  cost_no_load: 30.0
  cost_curve: []
  must_run: false
  startup_cost: 0.0
  min_up_hours: 0.0
  min_down_hours: 0.0
  ramps_from_minimum: false
battery:
  power_cost: 5.0
  energy_cost: 5.0
  wear_cost: 0.0
  charge_efficiency: 1.0
  discharge_efficiency: 1.0
  min_soc: 0.0
  max_soc: 1.0
  start: cyclic
  min_power: 0.0
  min_energy: 0.0
  min_hours: 0.0
  simultaneous: allow
surplus_energy_cost: 0.0
scenarios:
  hours: 2.0
  commitment: per_scenario
  weights:
  - 1.0
  - 2.0
  - 3.0
analysis:
  uncertainty: false
solver:
  method: auto
  name: highs
  gap: 0.0001
  workers: 1
  seed: 0
  benders:
    cuts: grouped
    groups: 10
    stabilisation: in_out
    pareto: false
    lp_phase: true
    polish: true
    reuse_duals: true
    mean_copy: true
    single_tree: false
