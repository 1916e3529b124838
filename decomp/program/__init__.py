"""Two-stage programs in sparse form. Knows nothing of batteries."""

from decomp.program.problem import Problem, Size
from decomp.program.program import Program

__all__ = ["Problem", "Program", "Size"]
