"""A problem's scenarios: all of its outcomes where they are few, and otherwise a sample."""

import math
from dataclasses import dataclass

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.core.limits import SCENARIOS, require_within
from decomp.sources.smps import limits
from decomp.sources.smps.config import Sample
from decomp.sources.smps.core import Core
from decomp.sources.smps.places import Kind
from decomp.sources.smps.randomness import Discrete, Distribution

MOST_LISTED = 10_000
"""The most combinations of independent outcomes that are listed. One section of scenarios may hold more."""


@dataclass(frozen=True, eq=False)
class ScenarioTable:
    weights: Floats
    places: Indices
    """The kind, row and column of each random figure."""
    values: Floats
    """One row a scenario and one column a place."""
    names: list[str] | None
    outcomes: int | None
    """How many the problem has. None where a distribution is continuous."""
    draw: Sample | None
    """None where all outcomes are listed."""

    def of(self, kind: Kind) -> tuple[Indices, Indices, Floats]:
        """The rows, columns and values of the random figures of one kind."""
        chosen = self.places[:, 0] == kind
        return self.places[chosen, 1], self.places[chosen, 2], self.values[:, chosen]

    def sides(self, core: Core) -> tuple[Indices, Floats, Floats]:
        """The rows with a random right-hand side or range, and their lower and upper sides in each scenario."""
        rows = np.unique(self.places[np.isin(self.places[:, 0], (Kind.RHS, Kind.RANGE)), 1])
        rhs, ranges = (np.tile(own[rows], (len(self.weights), 1)) for own in (core.rhs, core.ranges))
        for table, kind in ((rhs, Kind.RHS), (ranges, Kind.RANGE)):
            at, _, values = self.of(kind)
            table[:, np.searchsorted(rows, at)] = values
        return rows, *core.sides(rows, rhs, ranges)


def scenarios_of(distributions: list[Distribution], draw: Sample | None, core: Core) -> ScenarioTable:
    discrete = [found for found in distributions if isinstance(found, Discrete)]
    counts = [len(found.probabilities) for found in discrete]
    outcomes = math.prod(counts) if len(discrete) == len(distributions) else None
    if draw is None and (outcomes is None or outcomes > max([MOST_LISTED, *counts])):
        draw = Sample()
    count = draw.count if draw else math.prod(counts)
    places = np.array([place for found in distributions for place in found.places], dtype=np.intp).reshape(-1, 3)
    remedy = "sample fewer with --set scenarios.draw.count=N"
    require_within(count, SCENARIOS, "the number of scenarios", remedy)
    require_within(count * sum(core.matrix.shape), limits.VALUES, "scenarios times rows and columns", remedy)
    require_within(count * len(places), limits.VALUES, "scenarios times random figures", remedy)
    weights, parts = _sampled(distributions, draw) if draw else _listed(discrete, count)
    names = discrete[0].names if not draw and len(discrete) == 1 else None
    return ScenarioTable(weights, places, np.hstack([np.empty((count, 0)), *parts]), names, outcomes, draw)


def _listed(distributions: list[Discrete], count: int) -> tuple[Floats, list[Floats]]:
    """Every combination, with the file's last figure changing fastest."""
    weights, parts, run = np.ones(count), [], count
    for found in distributions:
        run //= len(found.probabilities)
        chosen = np.arange(count) // run % len(found.probabilities)
        weights *= found.probabilities[chosen]
        parts.append(found.values[chosen])
    return weights, parts


def _sampled(distributions: list[Distribution], draw: Sample) -> tuple[Floats, list[Floats]]:
    """Drawn scenario by scenario, so that a larger count only adds to a plain sample."""
    distributions = [found for found in distributions if found.places]
    dice = np.random.default_rng(draw.seed)
    quantiles = dice.random((draw.count, len(distributions)))
    if draw.latin_hypercube:  # one draw from each of `count` equally likely strata, in a random order
        quantiles = (dice.random(quantiles.shape).argsort(axis=0) + quantiles) / draw.count
    parts = [found.at(own) for found, own in zip(distributions, quantiles.T, strict=True)]
    return np.full(draw.count, 1 / draw.count), parts
