"""Two-stage programs in SMPS, the field's format: read, solved and audited."""

from decomp.sources.smps.case import SmpsCase, load_smps
from decomp.sources.smps.files import is_smps
