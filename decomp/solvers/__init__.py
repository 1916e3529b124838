"""Solvers behind one persistent interface. Knows nothing of batteries or decomposition."""

from decomp.solvers.backend import Backend
from decomp.solvers.base import Limits, Options, Outcome, Role, Solver, Status, Unavailable

__all__ = ["Backend", "Limits", "Options", "Outcome", "Role", "Solver", "Status", "Unavailable"]
