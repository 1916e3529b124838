"""A study file, and the cells that it stands for."""

import hashlib
import itertools
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from decomp.case.document import Overrides, override, parse_overrides, read_document
from decomp.errors import InputError
from decomp.loading import AnyCase, load_case
from decomp.settings import Count, MethodName, Section, Whole
from decomp.smps import SmpsCase
from decomp.validation import validate

MOST_CELLS = 100_000


class Study(Section):
    version: Literal[1] = 1
    """The study format's version."""
    name: str | None = None
    """Names the parent run, by which a later run finds the finished cells. Default: the file's stem."""
    cases: Annotated[tuple[str, ...], Field(min_length=1)]
    """Configs, relative to the study."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Dotted config keys to set in every cell."""
    grid: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """Dotted config keys, each with the values to sweep."""
    methods: tuple[MethodName, ...] = ()
    """Values of `solver.method`. Default: each case's own."""
    solvers: tuple[Literal["auto", "gurobi", "highs", "scip"], ...] = ()
    """Default: each case's own."""
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of dotted keys, such as the rows of an ablation."""
    seeds: tuple[Whole, ...] = ()
    """Each sets `solver.seed`, and `scenarios.draw.seed` in a case that draws its scenarios."""
    repeats: Count = 1
    """How often to run each cell, to see the spread of its time."""
    skip: tuple[dict[str, Any], ...] = ()
    """Leave out the cells that match all labels of an entry. A label may list several values."""


@dataclass(frozen=True)
class Cell:
    path: Path
    labels: dict[str, Any]
    """Its place on each axis: `case`, the swept keys, `variant`, `method`, `solver`, `seed` and `repeat`."""
    overrides: dict[str, Any]

    @property
    def key(self) -> str:
        return digest(self.labels)

    @property
    def title(self) -> str:
        plain = ("case", "variant", "method", "solver")
        labels = [(key, value) for key, value in self.labels.items() if (key, value) != ("repeat", 1)]
        return " ".join(str(value) if key in plain else f"{key}={value}" for key, value in labels)

    def load(self) -> AnyCase:
        case = load_case(self.path, self.overrides)
        draw = case.scenarios.draw if isinstance(case, SmpsCase) else case.config.scenarios.draw
        if "seed" in self.labels and draw:
            case = load_case(self.path, self.overrides | {"scenarios.draw.seed": self.labels["seed"]})
        return case


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def read_study(path: Path, overrides: Overrides = ()) -> tuple[str, list[Cell], str | None]:
    """The study's name, cells and cluster. An override with a study's key changes the study; any other, every case."""
    given = parse_overrides(overrides)
    own = {key: value for key, value in given.items() if key in Study.model_fields}
    study = validate(Study, override(read_document(path), own), str(path))
    stems = [Path(case).stem for case in study.cases]
    paths = dict(zip(stems if len(set(stems)) == len(stems) else study.cases, study.cases, strict=True))
    axes: dict[str, Any] = {"case": list(paths), **study.grid, "variant": list(study.variants)}
    axes |= {"method": study.methods, "solver": study.solvers, "seed": study.seeds}
    axes = {name: values for name, values in axes.items() if values} | {"repeat": range(1, study.repeats + 1)}
    if (count := math.prod(map(len, axes.values()))) > MOST_CELLS:
        raise InputError(f"{path}: the grid has {count:,} cells and the limit is {MOST_CELLS:,}; split the study")
    for name in {name for entry in study.skip for name in entry} - set(axes):
        raise InputError(f"{path}: skip: `{name}` is no axis of this study; use one of: {', '.join(axes)}")

    common = study.set | {key: value for key, value in given.items() if key not in own}
    cluster = common.pop("solver.cluster", None)  # set for all cells, it spreads the cells themselves
    cells = {}
    for values in itertools.product(*axes.values()):
        labels = dict(zip(axes, values, strict=True))
        if not any(_matches(labels, entry) for entry in study.skip):
            settings = (
                common | {key: labels[key] for key in study.grid} | study.variants.get(labels.get("variant", ""), {})
            )
            keys = {"method": "solver.method", "solver": "solver.name", "seed": "solver.seed"}
            settings |= {key: labels[axis] for axis, key in keys.items() if axis in labels}
            cell = Cell((path.parent / paths[labels["case"]]).absolute(), labels, settings)
            cells[cell.key] = cell
    if not cells:
        raise InputError(f"{path}: skip leaves no cell; remove an entry")
    return study.name or path.stem, list(cells.values()), cluster and str(cluster)


def _matches(labels: dict[str, Any], entry: dict[str, Any]) -> bool:
    return all(
        labels[name] == want or (isinstance(want, list) and labels[name] in want) for name, want in entry.items()
    )
