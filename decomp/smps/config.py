"""The keys that `--set` may give an SMPS problem."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from decomp.case.document import Overrides, override
from decomp.case.limits import SCENARIOS
from decomp.case.schema import Config
from decomp.errors import InputError
from decomp.settings import Count, Section, SolverSettings, Whole
from decomp.validation import validate


class Draw(Section):
    count: Annotated[Count, Field(le=SCENARIOS)] = 1000
    seed: Whole = 0


class Sampling(Section):
    draw: Draw | None = None


class SmpsConfig(Section):
    name: str | None = None
    scenarios: Sampling = Sampling()
    solver: SolverSettings = SolverSettings()


def config_of(path: Path, overrides: Overrides) -> SmpsConfig:
    given = override({}, overrides)
    for key in given:
        if key in Config.model_fields and key not in SmpsConfig.model_fields:
            options = ", as --saving and --near do" * (key == "analysis")
            raise InputError(
                f"{path}: `{key}` applies to a battery's case only{options}; "
                "an SMPS problem takes solver.*, scenarios.draw.count and scenarios.draw.seed"
            )
    return validate(SmpsConfig, given, str(path))
