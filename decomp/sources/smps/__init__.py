"""Two-stage programs in SMPS, the field's format: read, solved and audited."""

from decomp.sources.smps.case import SmpsCase
from decomp.sources.smps.files import is_smps
from decomp.sources.smps.loading import load_smps

__all__ = ["SmpsCase", "is_smps", "load_smps"]
