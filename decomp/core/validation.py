"""Validate a mapping against a schema, with errors in the user's terms."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from decomp.core.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
MOST_ERRORS_SHOWN = 10


def validate(schema: type[Model], content: Any, source: str) -> Model:
    """Return `content` as a `schema`, or raise an `InputError` that names `source` and each bad key."""
    try:
        return schema.model_validate(content)
    except ValidationError as failure:
        errors = failure.errors()
        # A list whose only entry is bad is also reported as too short, which would mislead.
        errors = [error for error in errors if error["type"] != "too_short"] or errors
        lines = [f"{source}: {_describe(schema, error)}" for error in errors[:MOST_ERRORS_SHOWN]]
        if len(errors) > MOST_ERRORS_SHOWN:
            lines.append(f"... and {len(errors) - MOST_ERRORS_SHOWN} more")
        raise InputError("\n".join(lines)) from None


def suggest(word: str, known: Sequence[str]) -> str:
    """A hint that names the nearest of `known`, or lists them."""
    nearest = difflib.get_close_matches(word, known, n=1)
    return f"did you mean `{nearest[0]}`?" if nearest else f"use one of: {', '.join(known[:40])}"


def _describe(schema: type[BaseModel], error: Any) -> str:
    path = [part for part in error["loc"] if not str(part).startswith("<")]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    kind, given = error["type"], error["input"]
    if kind == "extra_forbidden":
        return f"{key}: unknown key; {suggest(str(path[-1]), _keys_at(schema, path[:-1]))}"
    if kind == "missing":
        return f"{key}: this key is required; add it"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if kind in ("model_type", "dict_type"):
        message = "must be a mapping of keys to values"
    if kind == "model_type" and (keys := _keys_at(schema, path)):
        message += f", such as {{{', '.join(f'{key}: ...' for key in keys[:2])}}}"
    if kind == "tuple_type":
        message = "must be a list, in square brackets"
    if not isinstance(given, dict | list | tuple):
        message += f" (got {repr(given)[:60]})"
    if kind.startswith("less_than") and 1 in error["ctx"].values() and 1 < float(given) <= 100:
        message += f"; write {float(given):g}% as {float(given) / 100:g}"
    return f"{key}: {message}" if key else message


def _keys_at(schema: type[BaseModel], path: Sequence[Any]) -> list[str]:
    sections = [schema]
    for part in path:
        fields = [section.model_fields[part] for section in sections if part in section.model_fields]
        if fields:  # otherwise the part is a list index or a name that the user chose
            sections = [inner for field in fields for inner in sections_in(field.annotation)]
    return list(dict.fromkeys(own.alias or key for section in sections for key, own in section.model_fields.items()))


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The nested sections that a field's type admits."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)
