"""Find a config's series by their types in the schema, so that a new one needs no entry in any list."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydantic import BaseModel

from decomp.core.errors import InputError
from decomp.core.validation import sections_in
from decomp.series.keys import SeriesFile
from decomp.site.case.schema import Config, Tariff
from decomp.site.case.schema.network import PlacedSeries


class _Series(NamedTuple):
    key: str
    spec: Any
    is_price: bool


def series_specs(config: Config) -> dict[str, Any]:
    """What the config states for each series, by dotted key. The load comes first."""
    return {found.key: found.spec for found in _series_in(config, "")}


def price_keys(config: Config) -> set[str]:
    """The keys of the series that are prices. The others are powers."""
    return {found.key for found in _series_in(config, "") if found.is_price}


def is_load(key: str) -> bool:
    return key == "load" or key.startswith("network.buses.")


def is_profile(key: str) -> bool:
    """Whether a series is a power for each unit of capacity."""
    return key.startswith("sized_renewables.")


@contextmanager
def under(key: str) -> Iterator[None]:
    """Name the config key in any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _series_in(section: BaseModel, prefix: str) -> Iterator[_Series]:
    for name, field in type(section).model_fields.items():
        value, kinds = getattr(section, name), set(sections_in(field.annotation))
        named = {f"{name}.{key}": part for key, part in value.items()} if isinstance(value, dict) else {name: value}
        for key, part in named.items():
            part = part.power if isinstance(part, PlacedSeries) else part
            if SeriesFile in kinds and not isinstance(part, str | None):  # a word such as `mean` is no series
                yield _Series(prefix + key, part, Tariff in kinds)
            elif isinstance(part, BaseModel):
                # The first series with stamps sets the period, and a price is the likeliest to cover it.
                yield from sorted(_series_in(part, f"{prefix}{key}."), key=lambda found: not found.is_price)
