"""Two-stage programs in SMPS, the field's format: read, solved and audited."""

from decomp.smps.case import SmpsCase
from decomp.smps.files import is_smps
from decomp.smps.loading import load_smps

__all__ = ["SmpsCase", "is_smps", "load_smps"]
