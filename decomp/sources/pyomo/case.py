"""A config that names a Python function, which builds a Pyomo model."""

import hashlib
import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import Field

from decomp.core.errors import InputError
from decomp.core.schema import Configured, Section
from decomp.core.validation import validate
from decomp.engine import registry
from decomp.engine.settings import SolverSettings


class ModelFunction(Section):
    file: str
    """The Python file, relative to the config. It is run only if it is also given with `--plugin`."""
    function: str
    """The name of a function in it that returns a Pyomo model and the list of its first-stage variables."""
    arguments: dict[str, Any] = Field(default_factory=dict)
    """The function's keyword arguments."""


class ModelConfig(Section):
    version: Literal[1] = 1
    name: str | None = None
    model: ModelFunction
    solver: SolverSettings = SolverSettings()


@dataclass(frozen=True, eq=False)
class ModelCase(Configured):
    name: str
    path: Path
    config: ModelConfig
    entry: registry.Entry
    warnings: ClassVar[tuple[str, ...]] = ()
    is_drawn: ClassVar[bool] = False

    def build(self) -> tuple[Any, Any]:
        built = registry.MODELS[self.entry.name](**self.config.model.arguments)
        if not (isinstance(built, tuple | list) and len(built) == 2):
            raise InputError(
                f"{self.path}: model.function: `{self.config.model.function}` returned {built!r:.60}; "
                "return the model and its first-stage variables, as in `return model, [model.x]`"
            )
        return built[0], built[1]

    def identity(self) -> str:
        """A hash of the function's file and of its arguments."""
        text = registry.fingerprint(self.entry) + self.config.model.model_dump_json(include={"arguments"})
        return hashlib.sha256(text.encode()).hexdigest()


def model_case(document: dict[str, Any], path: Path) -> ModelCase:
    config = validate(ModelConfig, document, str(path))
    try:
        entry = registry.model_entry((path.parent / config.model.file).resolve(), config.model.function)
        inspect.signature(registry.MODELS[entry.name]).bind(**config.model.arguments)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except TypeError as error:
        raise InputError(f"{path}: model.arguments: {error}; give those that `{config.model.function}` takes") from None
    return ModelCase(config.name or path.stem, path.absolute(), config, entry)
