"""From any file of an SMPS problem to a frozen `SmpsCase`."""

from os import PathLike
from pathlib import Path

from decomp.core.document import Overrides
from decomp.core.errors import InputError
from decomp.sources.smps.case import SmpsCase
from decomp.sources.smps.config import config_of
from decomp.sources.smps.core import read_core
from decomp.sources.smps.files import find_files
from decomp.sources.smps.periods import read_periods
from decomp.sources.smps.randomness import distributions_of
from decomp.sources.smps.scenarios import scenarios_of
from decomp.sources.smps.stoch import read_stoch


def load_smps(path: str | PathLike[str], overrides: Overrides = ()) -> SmpsCase:
    path, warnings = Path(path), list[str]()
    config, files = config_of(path, overrides), find_files(path)
    core = read_core(files.core, warnings)
    periods = read_periods(files.time, core)
    distributions = distributions_of(read_stoch(files.stoch, core, periods), core, periods, warnings)
    if not any(found.places for found in distributions):
        warnings.append(f"{files.stoch.name} makes no figure random, so the core is solved as it stands.")
    try:
        scenarios = scenarios_of(distributions, config.scenarios.draw, core)
    except InputError as error:
        raise InputError(f"{files.stoch}: {error}") from None
    name = config.name or path.stem
    return SmpsCase(name, path.absolute(), files, config, core, periods, scenarios, tuple(warnings))
