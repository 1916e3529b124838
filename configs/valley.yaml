# Where do two batteries pay on a made-up network? Its 14 days each stand alone.
units: {power: MW, currency: EUR}
network: {file: valley.m}
load: {file: valley.csv, column: load}
renewables:
  wind: {bus: 4, power: {file: valley.csv, column: wind}}
  pv: {bus: 7, power: {file: valley.csv, column: pv}}
unserved_energy_cost: 3000
scenarios: {hours: 24}
battery:
  buses: all
  max_sites: 2
  fixed_cost: 300
  power_cost: 30
  energy_cost: 35
  max_power: 60
  max_energy: 400
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
solver: {gap: 1e-3}
