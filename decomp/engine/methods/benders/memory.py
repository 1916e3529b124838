"""The memory of duals, from which cuts are made."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program import Block, rows_of

DUALS_KEPT = 12
"""For each scenario of a neighbourhood."""


class Duals(NamedTuple):
    """Planes under some scenarios' costs: cost ≥ intercept + slope·x + input_slope·(inputs − its own)."""

    scenarios: Indices
    intercept: Floats
    slope: Floats
    input_slope: Floats
    reduced_costs: Floats
    """Of the columns with uncertain costs."""
    entry_duals: Floats
    """Of the rows in which a first-stage column has a random entry."""

    def of(self, chosen: Flags) -> "Duals":
        return Duals._make(part[chosen] for part in self)


class Memory:
    """The duals found so far in a neighbourhood: similar scenarios of one block.

    Any row duals give a Lagrangian bound. So those of one scenario bound it at every first-stage point,
    and bound its neighbours too, provided that they have the same recourse matrix and that the columns whose
    costs differ have finite bounds.
    """

    def __init__(self, block: Block, scenarios: Indices, reuse: bool) -> None:
        self.block, self.scenarios = block, scenarios
        self._reuse = reuse
        self._inputs = block.program.inputs
        uncertain = np.flatnonzero(np.diff(block.program.cost_inputs.indptr))
        self._cost_inputs = block.program.cost_inputs[uncertain]
        self._lower = block.program.template.lower[uncertain]
        self._upper = block.program.template.upper[uncertain]
        finite = np.isfinite(self._inputs[scenarios]).all() and np.isfinite(self._upper - self._lower).all()
        self.shares = reuse and block.is_common and block.has_fixed_recourse and bool(finite)
        # Planes are written round a ring and never moved.
        room = (DUALS_KEPT if reuse else 1) * len(scenarios)
        self._owner, self._slopes = np.empty(room, dtype=np.intp), np.empty((room, block.links.shape[1]))
        self._intercepts, self._written = np.empty((len(scenarios), room)), 0
        # Where planes are shared, slopes are kept for the template's T, and each scenario adds its own changes.
        self._random_t = block.program.entries.where(np.full(len(block.program.entries), self.shares))
        self._changes = self._random_t.changes(self._inputs[scenarios])
        self._into_links = rows_of(block.links.shape[1], (self._random_t.columns, 1.0))
        self._entry_duals = np.zeros((len(self._random_t), room))
        if len(self._random_t):
            self._patterns, self._multiples = _patterns_of(self._changes)

    def add(self, duals: Duals) -> None:
        if self.shares:
            own = duals.intercept - (duals.input_slope * self._inputs[duals.scenarios]).sum(axis=1)
            intercept = own[:, None] + duals.input_slope @ self._inputs[self.scenarios].T
            if len(self._lower):
                intercept += self._repricing(duals)
        else:
            intercept = np.where(duals.scenarios[:, None] == self.scenarios, duals.intercept[:, None], -np.inf)
        self._written *= self._reuse
        places = (self._written + np.arange(len(duals.scenarios))) % len(self._owner)
        self._owner[places], self._slopes[places], self._intercepts[:, places] = (
            duals.scenarios,
            duals.slope,
            intercept.T,
        )
        if len(self._random_t):
            own_changes = self._random_t.changes(self._inputs[duals.scenarios])
            self._slopes[places] += (duals.entry_duals * own_changes) @ self._into_links
            self._entry_duals[:, places] = duals.entry_duals.T
        self._written += len(places)

    def _repricing(self, duals: Duals) -> Floats:
        """What each neighbour's own costs add to a plane: every column goes to its cheaper bound."""

        def least(reduced: Floats) -> Floats:
            return np.minimum(reduced * self._lower, reduced * self._upper).sum(axis=-1)

        own, theirs = (self._inputs[which] @ self._cost_inputs.T for which in (duals.scenarios, self.scenarios))
        return least((duals.reduced_costs - own)[:, None] + theirs) - least(duals.reduced_costs)[:, None]

    def shortfall(self, point: Floats, duals: Duals) -> Floats:
        """How far the planes so far lie below the true costs at `point`, which `duals` were found at."""
        truth = duals.intercept + duals.slope @ point[self.block.links[0]]
        order = np.argsort(self.scenarios)
        members = order[np.searchsorted(self.scenarios, duals.scenarios, sorter=order)]
        return truth - self._heights(point, members).max(axis=1, initial=-np.inf)

    def recall(self, point: Floats) -> tuple[Floats, Floats]:
        """For each scenario, the intercept and slope of its highest plane at `point`; −∞ where it has none."""
        count = len(self.scenarios)
        if not self._written:
            return np.full(count, -np.inf), np.zeros((count, self._slopes.shape[1]))
        best = self._heights(point, slice(None)).argmax(axis=1)
        slopes = self._slopes[best]
        if len(self._random_t):
            slopes -= (self._entry_duals[:, best].T * self._changes) @ self._into_links
        return self._intercepts[np.arange(count), best], slopes

    def _heights(self, point: Floats, members: Indices | slice) -> Floats:
        """One row a scenario, and one column a plane."""
        held = slice(self._written)
        if self.block.is_common:
            height = self._slopes[held] @ point[self.block.links[0]]
        else:
            height = (self._slopes[held] * point[self.block.links[self._owner[held]]]).sum(axis=1)
        if not len(self._random_t):
            return self._intercepts[members, held] + height
        used = self._multiples.copy()
        used.data *= -point[self.block.links[0, self._random_t.columns[used.indices]]]
        used.eliminate_zeros()
        heights = self._patterns[members] @ (used @ self._entry_duals)[:, held]
        heights += height
        heights += self._intercepts[members, held]
        return heights


def _patterns_of(changes: Floats) -> tuple[Floats, sparse.csr_array]:
    """Two factors of `changes`, the first with few columns: many entries are multiples of one demand or one yield."""
    entries = np.arange(changes.shape[1])
    sizes = changes[abs(changes).argmax(axis=0), entries]
    patterns, which = np.unique(changes / np.where(sizes == 0, 1.0, sizes), axis=1, return_inverse=True)
    return patterns, sparse.csr_array((sizes, (which.ravel(), entries)), shape=(patterns.shape[1], len(entries)))


class OwnMemory:
    """Many planes for each scenario, which serve that scenario alone. Only a point's nonzero entries are looked at.

    That suits a choice among many sites, whose cost has a great many pieces, and whose points are mostly zero.
    """

    shares = False

    def __init__(self, block: Block, scenarios: Indices, kept: int) -> None:
        self.block, self.scenarios, self._links = block, scenarios, block.links[0]
        self._member = np.zeros(block.program.scenarios, dtype=np.intp)
        self._member[scenarios] = np.arange(len(scenarios))
        self._slopes = np.zeros((len(self._links), kept, len(scenarios)))
        self._intercepts = np.full((kept, len(scenarios)), -np.inf)
        self._used_at, self._turn, self._depth = np.zeros((kept, len(scenarios))), 0, 1

    def add(self, duals: Duals) -> None:
        """A plane takes the place of the one that has gone unused for longest."""
        members, self._turn = self._member[duals.scenarios], self._turn + 1
        places = self._used_at[:, members].argmin(axis=0)
        self._slopes[:, places, members], self._intercepts[places, members] = duals.slope.T, duals.intercept
        self._used_at[places, members], self._depth = self._turn, max(self._depth, places.max(initial=0) + 1)

    def shortfall(self, point: Floats, duals: Duals) -> Floats:
        truth = duals.intercept + duals.slope @ point[self._links]
        return truth - self._heights(point).max(axis=0)[self._member[duals.scenarios]]

    def recall(self, point: Floats) -> tuple[Floats, Floats]:
        best, members = self._heights(point).argmax(axis=0), np.arange(len(self.scenarios))
        self._used_at[best, members] = self._turn * np.isfinite(self._intercepts[best, members])
        return self._intercepts[best, members], self._slopes[:, best, members].T

    def _heights(self, point: Floats) -> Floats:
        used = np.flatnonzero(sizes := point[self._links])
        return self._intercepts[: self._depth] + np.tensordot(sizes[used], self._slopes[used, : self._depth], 1)
