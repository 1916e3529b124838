"""The errors that reach users."""


class DecompError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(DecompError, ValueError):
    """A config, data file or model cannot be used. The message names the place and the remedy."""


class SolverError(DecompError):
    """A solver is unavailable, or ended in a state that proves nothing."""


class AuditError(DecompError):
    """A plan broke a constraint or a bound when checked against its case."""
