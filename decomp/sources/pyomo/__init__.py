"""Any two-stage Pyomo model, given as an object or named by a config."""
