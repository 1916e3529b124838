# The made-up shop's year with PV and a battery to size. Export pays more than import costs in 183 evening hours.
name: dear-export
units: {power: kW, currency: USD}
load: {file: ../../configs/shop-year.csv, column: load_kw}
sized_renewables:
  pv:
    profile: {file: ../../configs/shop-year.csv, column: sun}
    capital: {power: 1800, life_years: 25, discount_rate: 0.07}
    max_capacity: 250
grid:
  price: {default: 0.2, rates: [{price: 0.38, hours: "16:00-21:00"}]}
  export:
    price: {default: 0.05, rates: [{price: 1.0, months: [8, 9], hours: "18:00-21:00"}]}
    limit: 150
battery:
  capital: {power: 500, energy: 400, life_years: 15, discount_rate: 0.07}
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
