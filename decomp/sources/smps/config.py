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
from decomp.site.case.schema import Config


class Sample(Section):
    count: Annotated[Count, Field(le=SCENARIOS)] = 1000
    seed: Whole = 0


class Sampling(Section):
    draw: Sample | None = None


class SmpsConfig(Section):
    name: str | None = None
    scenarios: Sampling = Sampling()
    solver: SolverSettings = SolverSettings()


def config_of(path: Path, overrides: Overrides) -> SmpsConfig:
    given = override({}, overrides)
    for key in given:
        if key in Config.model_fields and key not in SmpsConfig.model_fields:
            options = ", as --saving and --near do" if key == "analysis" else ""
            raise InputError(
                f"{path}: `{key}` applies to a battery's case only{options}; "
                "an SMPS problem takes solver.*, scenarios.draw.count and scenarios.draw.seed"
            )
    return validate(SmpsConfig, given, str(path))
