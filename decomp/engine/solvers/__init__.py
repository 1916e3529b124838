"""Solvers behind one persistent interface. They know nothing of decomposition."""

from decomp.engine.solvers.backend import Backend
from decomp.engine.solvers.base import Limits, Options, Role, Solver, SolverResult, Status, Unavailable
