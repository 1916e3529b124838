# A year of the island of Ouessant. Its load is measured; the gensets, the solar plant and all prices are invented.
# `python -m experiments.fetch` gets the data.
name: island
units: {power: kW, currency: EUR}
load: {file: ../data/ouessant/Ouessant_data_2016.csv, column: Load}
renewables:
  pv: {file: ../data/ouessant/Ouessant_data_2016.csv, column: Ppv1k, scale: 1.5}  # W per kWp, times 1.5 MWp
generators: {file: island-gensets.csv}
battery: {power_cost: 0.1233, energy_cost: 0.1041, charge_efficiency: 0.95, discharge_efficiency: 0.95}
unserved_energy_cost: 5
solver: {gap: 0.002}
