"""Lagrangian decomposition: each scenario buys its own copy of the shared columns at a price."""
