"""Stabilisers and cut rules: the built-in ones, and what a user's own must look like."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.step_control import FACTOR, FIRST_SIZE, neighbourhood
from decomp.engine.seams import Cut, CutRule, Round, Stabiliser
from decomp.engine.settings import BendersSettings

LARGEST_FIRST_SIZE = 100 * FIRST_SIZE
"""Where even this is infeasible, the master's own point is the better guess."""
OVERSHOOT = 8
"""Feasibility cuts creep up on the feasible set from outside. Going so many times further lands in it."""
FIRST_RADIUS, LEAST_RADIUS = 0.25, 0.02
"""Of the trust region, as a share of each variable's range."""
GROWTH, SHRINKAGE = 1.5, 0.8
"""Most rounds fail to move the centre, so the region shrinks more slowly than it grows."""
LEAST_RANGE = 64.0
"""Stands in for the range of a variable without bounds, in scaled units."""
PERTURBATION = 1e-3
"""The step towards the core point: clear of the solver's tolerances, and too short to leave the optimal face far."""


@dataclass(frozen=True)
class Extensions:
    stabiliser: Stabiliser | None = None
    cut_rules: Sequence[CutRule] = ()

    def with_built_in(self, settings: BendersSettings, *, is_long: bool) -> "Extensions":
        """`is_long` tells of one large LP whose first stage is only its sizes."""
        chosen = {"none": None, "trust_region": TrustRegion(), "auto": ShortSteps() if is_long else InOut()}
        built_in = chosen.get(settings.stabilisation, InOut())
        rules = [ParetoCuts()] if settings.pareto else []
        return Extensions(self.stabiliser or built_in, [*rules, *self.cut_rules])


class InOut:
    """Go halfway from the best point to the master's."""

    def query(self, state: Round) -> Floats:
        if state.centre is not None:
            return (state.proposal + state.centre) / 2
        return np.clip(state.proposal + OVERSHOOT * (state.proposal - state.core), state.lower, state.upper)


class TrustRegion:
    """Keep the master in a box round the best point, which grows on success and shrinks on failure."""

    def __init__(self) -> None:
        self._share = FIRST_RADIUS

    def query(self, state: Round) -> Floats:
        if state.centre is None:
            self._share = FIRST_RADIUS
            return state.proposal
        self._share = float(np.clip(self._share * (GROWTH if state.improved else SHRINKAGE), LEAST_RADIUS, 1.0))
        span = state.upper - state.lower
        radius = self._share * np.where(np.isfinite(span), span, np.maximum(abs(state.centre), LEAST_RANGE))
        point = state.solve_within(state.centre - radius, state.centre + radius)
        return state.proposal if point is None else point


class ShortSteps:
    """Begin at moderate sizes, and stay near the best ones. It steers even before the master has a bound."""

    def __init__(self) -> None:
        self._size = FIRST_SIZE

    def query(self, state: Round) -> Floats:
        if state.centre is None:
            least, self._size = np.full(len(state.proposal), self._size), FACTOR * self._size
            point = state.solve_within(least, FACTOR * least) if least.max() < LARGEST_FIRST_SIZE else None
        else:
            point = state.solve_within(*neighbourhood(state.centre))
        return state.proposal if point is None else point


class ParetoCuts:
    """Magnanti and Wong's cuts, by perturbation.

    A small step towards the core point selects, among the duals that are optimal at the point, the one
    that is highest at the core.
    """

    def cuts(self, state: Round, point: Floats) -> Iterable[Cut]:
        return state.cuts_at(point + PERTURBATION * (state.core - point))
