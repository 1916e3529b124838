"""Files in, a frozen `Case` out. Knows nothing of Pyomo or solvers."""

from decomp.site.case.case import Case
from decomp.site.case.loading import load_case

__all__ = ["Case", "load_case"]
