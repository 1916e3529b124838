"""A config that names a Python function, which builds a Pyomo model."""

import hashlib
import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from decomp.core.errors import InputError
from decomp.core.schema import Configured, Section
from decomp.core.validation import validate
from decomp.engine import registry
from decomp.engine.settings import SolverSettings
from decomp.sources.programs import ProgramAnalysis


class ModelFunction(Section):
    file: str
    """The Python file, relative to the config. It is run only if it is also given with `--plugin`."""
    function: str
    """The name of a function in it that returns a Pyomo model and the list of its first-stage variables."""
    arguments: dict[str, Any] = Field(default_factory=dict)
    """The function's keyword arguments. If it draws its scenarios at random, call their number `scenarios` and the
    seed `seed`. A study's `seeds` and the statistics of sampling then set these two."""


class ModelConfig(Section):
    version: Literal[1] = 1
    name: str | None = None
    model: ModelFunction
    solver: SolverSettings = SolverSettings()
    analysis: ProgramAnalysis = ProgramAnalysis()


@dataclass(frozen=True, eq=False)
class ModelCase(Configured):
    name: str
    path: Path
    config: ModelConfig
    entry: registry.Entry
    warnings: ClassVar[tuple[str, ...]] = ()

    def _argument(self, name: str) -> int | None:
        """Its value in the config or by default, if that is a whole number."""
        declared = inspect.signature(registry.MODELS[self.entry.name]).parameters.get(name)
        value = self.config.model.arguments.get(name, declared and declared.default)
        return value if type(value) is int else None

    @property
    def is_drawn(self) -> bool:
        return self._argument("seed") is not None

    @property
    def seed(self) -> int:
        return self._argument("seed") or 0

    @property
    def sample_size(self) -> int:
        """Zero if it is not stated."""
        return self._argument("scenarios") or 0

    def obstacle_to_sampling(self, key: str) -> str | None:
        if self.is_drawn and self.sample_size:
            return None
        return f"it draws new scenarios; give `{self.config.model.function}` the whole numbers `scenarios` and `seed`"

    def redrawn(self, seed: int, count: int | None = None) -> Self:
        given = {"seed": seed} | ({"scenarios": count} if count else {})
        return self.with_config("model", arguments=self.config.model.arguments | given)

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
