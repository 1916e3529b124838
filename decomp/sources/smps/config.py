"""The keys that `--set` may give an SMPS problem."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from decomp.core.document import Overrides, override
from decomp.core.errors import InputError
from decomp.core.limits import SCENARIOS
from decomp.core.schema import Count, Section, Whole
from decomp.core.validation import validate
from decomp.engine.settings import SolverSettings
from decomp.site.case.schema import Analysis, Config
from decomp.sources.programs import ProgramAnalysis


class Sample(Section):
    count: Annotated[Count, Field(le=SCENARIOS)] = 1000
    seed: Whole = 0
    latin_hypercube: bool = False


class Sampling(Section):
    draw: Sample | None = None


class SmpsConfig(Section):
    name: str | None = None
    scenarios: Sampling = Sampling()
    solver: SolverSettings = SolverSettings()
    analysis: ProgramAnalysis = ProgramAnalysis()


def config_of(path: Path, overrides: Overrides) -> SmpsConfig:
    given = override({}, overrides)
    asked = given["analysis"] if isinstance(given.get("analysis"), dict) else {}
    for_sites = [key for key in given if key in Config.model_fields and key not in SmpsConfig.model_fields]
    for_sites += [
        f"analysis.{key}" for key in asked if key in Analysis.model_fields and key not in ProgramAnalysis.model_fields
    ]
    if for_sites:
        options = ", as --saving and --near do" if for_sites[0].startswith("analysis") else ""
        raise InputError(
            f"{path}: `{for_sites[0]}` applies to a battery's case only{options}; an SMPS problem takes solver.*, "
            f"scenarios.draw.* and, under analysis, {', '.join(ProgramAnalysis.model_fields)}"
        )
    return validate(SmpsConfig, given, str(path))
