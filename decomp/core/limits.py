"""Limits on input, far above real use. They turn a mistake into a message instead of a machine out of memory."""

from decomp.core.errors import InputError

CONFIG_BYTES = 4_000_000
JSON_BYTES = 50_000_000
TABLE_BYTES = 200_000_000
TABLE_CELLS = 30_000_000
NESTING = 32
VALUES = 1_000_000
"""In one config, with its aliases expanded."""
STEPS = 6_000_000
SCENARIOS = 200_000
SCENARIO_STEPS = 20_000_000
"""Scenarios times steps."""


def require_within(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"{what} is over the limit of {limit:,}; {remedy}")
