"""The point nearest to a centre at which the master's cuts allow a given cost."""

import numpy as np
import scipy

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.master import Master

MOST_PLANES_ADDED = 30
RECENT_PLANES = 5
"""Kept for the next projection, beside the planes that this one rests on."""


class Projection:
    """The sum of the θs is a maximum of very many planes. Those that matter are found one at a time."""

    def __init__(self, master: Master) -> None:
        self._master, stage = master, master.first_stage
        rows = np.vstack([stage.matrix.toarray(), np.eye(stage.width)])
        sides = np.r_[stage.row_lower, stage.lower, -stage.row_upper, -stage.upper]
        self._rows, self._sides = np.vstack([rows, -rows])[sides > -np.inf], sides[sides > -np.inf]
        self._planes = np.empty((0, stage.width + 1))
        """Slopes and then a constant, each under the whole cost."""

    def nearest(self, centre: Floats, level: float, slack: float) -> Floats | None:
        """The cost there may exceed `level` by `slack`. None if no such point was found."""
        master, stage = self._master, self._master.first_stage
        cuts, constants = master.feasibility_cuts()
        rows, sides = np.vstack([self._rows, cuts]), np.r_[self._sides, constants]
        planes = self._planes if level < np.inf else self._planes[:0]
        for _ in range(MOST_PLANES_ADDED):
            every = np.vstack([rows, -planes[:, :-1]])
            step, is_active = _least_step(every, np.r_[sides, planes[:, -1] - level] - every @ centre)
            if step is None:
                return None
            point = np.clip(centre + step, stage.lower, stage.upper)
            if level == np.inf or (plane := master.plane_at(point)) @ np.r_[point, 1.0] <= level + slack:
                break
            planes = np.vstack([planes, plane])
        is_kept = np.arange(len(planes)) >= len(planes) - RECENT_PLANES
        is_kept[np.flatnonzero(is_active[len(rows) :])] = True
        self._planes = planes[is_kept]
        # A plan made here must pass the audit, so the rows are met far more closely than a solver would.
        is_inside = self._rows @ point >= self._sides - 1e-9 * (1 + abs(self._rows) @ abs(point))
        return point if is_inside.all() else None


def _least_step(rows: Floats, sides: Floats) -> tuple[Floats | None, np.ndarray]:
    """The shortest z with rows·z ≥ sides, and the rows that it rests on, by Lawson and Hanson's method."""
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-12)
    rows, sides = rows / lengths[:, None], sides / lengths
    if (unit := sides.max(initial=0.0)) <= 1e-10:
        return np.zeros(rows.shape[1]), sides > 0
    system, last = np.vstack([rows.T, sides / unit]), np.r_[np.zeros(rows.shape[1]), 1.0]
    try:
        multipliers, distance = scipy.optimize.nnls(system, last, maxiter=20 * len(sides))
    except (RuntimeError, ValueError):  # it gave up, or met a singular system
        return None, sides > 0
    residual = system @ multipliers - last
    return (-unit * residual[:-1] / residual[-1] if distance > 1e-6 and residual[-1] < 0 else None), multipliers > 0
