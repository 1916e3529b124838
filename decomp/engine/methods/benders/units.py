"""Show a user's stabiliser and cut rules the first stage in the model's own units."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.cuts import Cut
from decomp.engine.methods.benders.strategies import CutRule, Extensions, Round, Stabiliser


def in_model_units(extensions: Extensions, units: Floats) -> Extensions:
    stabiliser = extensions.stabiliser and _Stabiliser(extensions.stabiliser, units)
    return Extensions(stabiliser, [_CutRule(rule, units) for rule in extensions.cut_rules])


def with_scale(extensions: Extensions, scale: Floats) -> Extensions:
    """For a battery case, whose points stay scaled: tell them the factors."""
    stabiliser = extensions.stabiliser and _Told(extensions.stabiliser, scale)
    return Extensions(stabiliser, [_Told(rule, scale) for rule in extensions.cut_rules])


def _shown(state: Round, units: Floats) -> Round:
    def solve_within(lower: Floats, upper: Floats) -> Floats | None:
        point = state.solve_within(lower / units, upper / units)
        return None if point is None else point * units

    return Round(
        proposal=state.proposal * units,
        centre=None if state.centre is None else state.centre * units,
        improved=state.improved,
        core=state.core * units,
        lower=state.lower * units,
        upper=state.upper * units,
        solve_within=solve_within,
        cuts_at=lambda point: [Cut(c.group, c.constant, c.slope / units) for c in state.cuts_at(point / units)],
    )


@dataclass(frozen=True)
class _Told:
    own: Any
    scale: Floats

    def query(self, state: Round) -> Floats:
        return self.own.query(replace(state, scale=self.scale))

    def cuts(self, state: Round, point: Floats) -> Iterable[Cut]:
        return self.own.cuts(replace(state, scale=self.scale), point)


@dataclass(frozen=True)
class _Stabiliser:
    own: Stabiliser
    units: Floats

    def query(self, state: Round) -> Floats:
        return np.asarray(self.own.query(_shown(state, self.units)), dtype=float) / self.units


@dataclass(frozen=True)
class _CutRule:
    own: CutRule
    units: Floats

    def cuts(self, state: Round, point: Floats) -> Iterable[Cut]:
        for cut in self.own.cuts(_shown(state, self.units), point * self.units):
            slope = np.asarray(cut.slope, dtype=float) * self.units
            size = abs(slope).max() if cut.group is None and slope.any() else 1.0  # such a cut has no unit of its own
            yield Cut(cut.group, cut.constant / size, slope / size)
