"""The base of every config section, and the kinds of number that keys take."""

from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _not_huge(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"must be at most {LARGEST:g} in size; leave a limit out instead of making it huge")
    return value


LARGEST = 1e15
"""Beyond this a figure is a slip, and solvers would take it for infinity."""
Number = Annotated[float, BeforeValidator(_not_boolean), AfterValidator(_not_huge)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]


class Section(BaseModel):
    """A frozen part of a config that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        serialize_by_alias=True,
    )


class Configured:
    """A frozen dataclass with a `config`, which can be varied in keys that do not affect how its data were read."""

    config: Any

    def with_keys(self, **changes: object) -> Self:
        return replace(self, config=self.config.model_copy(update=changes))  # type: ignore[type-var]

    def with_config(self, section: str, **changes: object) -> Self:
        return self.with_keys(**{section: getattr(self.config, section).model_copy(update=changes)})
