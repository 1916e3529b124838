"""Limits on SMPS input, beside those of `decomp.core.limits`."""

FILE_BYTES = 100_000_000
LISTING_BYTES = 100_000
VALUES = 50_000_000
"""Scenarios times the core's rows and columns, and also outcomes times random figures."""
INFINITY = 1e20
"""From this size on, a bound or a side is none."""
TINY = 1e-12
"""HiGHS drops a matrix entry of this size or less, whatever its options."""
