"""Decomposition of any two-stage Pyomo model."""

from decomp.generic.solving import Solution, benders

__all__ = ["Solution", "benders"]
