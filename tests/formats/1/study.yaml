version: 1
cases: [case.yaml]
grid: {battery.power_cost: [5, 10]}
methods: [monolithic, benders]
seeds: [1, 2]
