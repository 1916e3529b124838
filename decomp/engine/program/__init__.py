"""Two-stage programs in sparse form. Knows nothing of batteries."""

from decomp.engine.program.problem import Problem, ProblemSize
from decomp.engine.program.program import Program

__all__ = ["Problem", "ProblemSize", "Program"]
