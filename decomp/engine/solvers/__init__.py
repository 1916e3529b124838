"""Solvers behind one persistent interface. Knows nothing of batteries or decomposition."""

from decomp.engine.solvers.backend import Backend
from decomp.engine.solvers.base import Limits, Options, Role, Solver, SolverResult, Status, Unavailable

__all__ = ["Backend", "Limits", "Options", "Role", "Solver", "SolverResult", "Status", "Unavailable"]
