"""Files in, a frozen `Case` out. Knows nothing of Pyomo or solvers."""

from decomp.site.case.case import Case
