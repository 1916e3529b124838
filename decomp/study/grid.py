"""A study file, and the cells that it stands for."""

import hashlib
import itertools
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from decomp.core.document import Overrides, override, parse_overrides, read_document
from decomp.core.errors import InputError
from decomp.core.schema import Count, Section, Whole
from decomp.core.validation import validate
from decomp.engine.settings import MethodName
from decomp.sources.loading import AnyCase, load_case
from decomp.sources.pyomo.case import ModelCase
from decomp.study.statistics import Axes

MOST_CELLS = 100_000


class Study(Section):
    version: Literal[1] = 1
    """The study format's version."""
    name: str | None = None
    """The name of the study's parent run in MLflow. A study that is run again under the same name skips the runs that
    it has finished. Default: the file name without its extension."""
    cases: Annotated[tuple[str, ...], Field(min_length=1)]
    """The paths of the configs to run, relative to the study file. A study makes one run, called a cell, for each
    combination of case, `grid` values, variant, method, solver, seed and repeat."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Config keys to override in every cell, written with dots, such as `solver.gap: 0.001`."""
    grid: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """Config keys to vary, written with dots, each with a list of values."""
    methods: tuple[MethodName, ...] = ()
    """The values of `solver.method` to run. Default: each case's own."""
    solvers: tuple[Literal["auto", "gurobi", "highs", "scip"], ...] = ()
    """The values of `solver.name` to run. Default: each case's own."""
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Alternatives to compare, each a name with the config keys that it overrides."""
    seeds: tuple[Whole, ...] = ()
    """The random seeds to run. Each sets `solver.seed`, and the seed of the scenarios if the case draws them."""
    repeats: Count = 1
    """How many times to run each combination, to see how much its time varies."""
    skip: tuple[dict[str, Any], ...] = ()
    """Combinations to leave out, such as `{method: monolithic, seed: [2, 3]}`. A cell is skipped if it matches every
    key of an entry. A list matches any of its values."""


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
        if "seed" in self.labels and case.is_drawn:
            key = "model.arguments.seed" if isinstance(case, ModelCase) else "scenarios.draw.seed"
            case = load_case(self.path, self.overrides | {key: self.labels["seed"]})
        return case


def interleaved(cells: list[Cell]) -> list[Cell]:
    """In the order to run them. The contenders take turns on each instance, and at going first, so that a machine's
    drift favours none. All instances are run once before any is repeated."""
    axes, turns = Axes.of(list(cells[0].labels)), dict[str, list[Cell]]()
    for cell in sorted(cells, key=lambda own: own.labels["repeat"]):
        turns.setdefault(digest([cell.labels[name] for name in axes.problem + axes.replicate]), []).append(cell)
    return [turn[(number + at) % len(turn)] for number, turn in enumerate(turns.values()) for at in range(len(turn))]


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
    if unknown := [name for entry in study.skip for name in entry if name not in axes]:
        raise InputError(f"{path}: skip: `{unknown[0]}` is no axis of this study; use one of: {', '.join(axes)}")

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
