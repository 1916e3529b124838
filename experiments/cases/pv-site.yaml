# The island's load and sun as a site with PV to size, on an invented tariff. `python -m experiments.fetch` gets the data.
name: pv-site
units: {power: kW, currency: EUR}
load: {file: ../data/ouessant/Ouessant_data_2016.csv, column: Load}
sized_renewables:
  pv:
    profile: {file: ../data/ouessant/Ouessant_data_2016.csv, column: Ppv1k, unit: W}
    capacity_cost: 0.22
grid:
  price: {default: 0.13, rates: [{price: 0.24, days: weekdays, hours: "17:00-21:00"}]}
  demand_charges: [{price: 14}]
battery: {power_cost: 0.12, energy_cost: 0.1, charge_efficiency: 0.95, discharge_efficiency: 0.95, min_soc: 0.1}
