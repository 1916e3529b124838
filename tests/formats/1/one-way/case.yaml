load: [10, 12, 9, 14, 11, 13, 10, 8, 12, 15, 9, 11]
renewables: {pv: [0, 0, 20, 30, 5, 0, 0, 0, 25, 28, 0, 0]}
grid:
  price: [0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.1, 0.1, 0.2, 0.2, 0.3, 0.3]
  export: {price: [0.05, 0.05, 0.05, 0.05, 0.5, 0.45, 0.05, 0.05, 0.05, 0.05, 0.6, 0.4], limit: 15}
  simultaneous: forbid
battery: {power_cost: 0.5, energy_cost: 0.7}
solver: {name: highs, method: lagrangian, window_hours: 4, gap: 1.0e-6}
