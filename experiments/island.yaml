# Sizing with a commitment for each day. `python -m experiments.fetch` gets the data.
cases: [cases/island.yaml]
set:
  solver: {name: highs, workers: 2, gap: 0.002, time_limit: 150}
  scenarios.hours: 24
  scenarios.commitment: per_scenario
  scenarios.pick:
    [0, 7, 14, 21, 28, 35, 42, 49, 56, 63, 70, 77, 84, 91, 98, 105, 112, 119, 126, 133, 140, 147, 154, 161, 168, 175,
      182, 189, 196, 203, 210, 217, 224, 231, 238, 245, 252, 259, 266, 273, 280, 287, 294, 301, 308, 315, 322, 329, 336,
      343, 350, 357]
methods: [lagrangian, monolithic, auto]
