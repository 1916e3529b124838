name: utility-penalty-10
units: {power: kW, currency: cent}
load: {file: paper-day.csv, column: load}
grid:
  price: {file: paper-day.csv, column: price}
  import_limit: 15
generators: {file: paper-units-4-6.csv}
battery: {power_cost: 20, energy_cost: 25, start: 0}
switchable_loads: {count: 10, power: 3, penalty: 100}
