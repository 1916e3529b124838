"""Read a YAML document safely and apply `dotted.key=value` overrides."""

import copy
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from decomp.core import limits
from decomp.core.errors import InputError

Overrides = Mapping[str, Any] | Iterable[str]


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key `{key.value}` is repeated; keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 1e-4 as text, 010 as 8, 17:00 as 1020 and NO as false. Nobody means that.
_SCALARS = {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(?:0|[1-9][0-9_]*)",
    "float": r"[-+]?(?:(?:[0-9][0-9_]*\.[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf)|\.nan",
    "null": r"~|null|Null|NULL|",
    "merge": r"<<",
}
_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)


def parse(text: str | bytes, source: str) -> Any:
    try:
        _require_modest(text, source)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # tags such as !!bool raise these
        raise InputError(f"{source}: not valid YAML ({error}); save it as plain UTF-8 text") from None


def _require_modest(text: str | bytes, source: str) -> None:
    """Measure the document from its events, before anything is built or any alias expanded."""
    sizes: dict[str, tuple[int, int]] = {}
    opened: list[list[Any]] = []  # anchor, values before it, depth below it
    values = 0
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", _Loader)):
        depth = 0
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append([event.anchor, values, 0])
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depth = opened.pop()
            sizes[anchor] = (values - before, depth := depth + 1)
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == anchor for anchor, _, _ in opened):
                raise InputError(f"{source}: the alias *{event.anchor} lies inside its own anchor; remove it")
            size, depth = sizes.get(event.anchor or "", (1, 0))
            values += size
        else:
            values += 1
        if opened:
            opened[-1][2] = max(opened[-1][2], depth)
        if values > limits.VALUES or len(opened) + depth > limits.NESTING:
            limits.require_within(len(opened) + depth, limits.NESTING, f"{source}: the depth of nesting", "flatten it")
            limits.require_within(
                values, limits.VALUES, f"{source}: the number of values, aliases expanded,", "put series in files"
            )


def read_bytes(path: Path, limit: int, remedy: str = "shorten it, or put series in CSV files") -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file; name one")
        limits.require_within(path.stat().st_size, limit, f"{path}: its size in bytes", remedy)
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}); check the path") from None


def read_document(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".json":
        content = parse_json(read_bytes(path, limits.JSON_BYTES), path)
    else:
        content = parse(read_bytes(path, limits.CONFIG_BYTES), str(path))
    if not isinstance(content, dict):
        raise InputError(f"{path}: must hold keys and values, such as `load: [10, 12, 9]`")
    return content


def parse_json(data: bytes, path: Path) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError(f"the key `{Counter(key for key, _ in pairs).most_common(1)[0][0]}` is repeated")
        return found

    try:
        return json.loads(data, object_pairs_hook=mapping)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}; mend it") from None


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    if isinstance(overrides, Mapping):
        return dict(overrides)
    parsed = {}
    for item in overrides:
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {item}: write it as dotted.key=value, such as solver.gap=1e-3")
        parsed[key.strip()] = parse(value, f"--set {key}")
    return parsed


def override(document: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A copy of `document` with each dotted key set. A number in a key indexes a list."""
    for key, value in parse_overrides(overrides).items():
        limits.require_within(key.count("."), limits.NESTING, f"--set {key[:40]}: the depth of nesting", "shorten it")
        document = _replaced(document, key.split("."), value, key)
    return document


def _replaced(node: Any, path: list[str], value: Any, key: str) -> Any:
    # Copying along the path keeps a YAML anchor's other uses as they were.
    if not path:
        return copy.deepcopy(value)
    part, rest = path[0], path[1:]
    if isinstance(node, list | tuple):
        if not part.isdecimal() or int(part) >= len(node):
            raise InputError(f"--set {key}: `{part}` must be a list index from 0 to {len(node) - 1}")
        return [_replaced(item, rest, value, key) if at == int(part) else item for at, item in enumerate(node)]
    if node is not None and not isinstance(node, dict):
        raise InputError(f"--set {key}: the value above `{part}` has no keys; set that value as a whole")
    node = node or {}
    return {**node, part: _replaced(node.get(part), rest, value, key)}
