"""Decomposition of any two-stage Pyomo model."""

from decomp.sources.pyomo.solving import Solution, benders, compare_model, lagrangian

__all__ = ["Solution", "benders", "compare_model", "lagrangian"]
