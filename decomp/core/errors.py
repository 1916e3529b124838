"""The errors that reach users."""


class DecompError(Exception):
    """The base class of every error that bess-decomp raises on purpose."""


class InputError(DecompError, ValueError):
    """A config, data file or model cannot be used. The message names the place and the remedy."""


class SolverError(DecompError):
    """A solver is unavailable, or ended in a state that proves nothing."""


class AuditError(DecompError):
    """A solution or a bound failed the independent check against its case or model."""


def cause_of(error: Exception) -> str:
    """The message's first sentence, without the remedy."""
    return str(error).partition(". ")[0].partition("; ")[0]
