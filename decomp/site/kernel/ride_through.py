"""What the outage rule asks of the master's own decisions: enough power, enough room, and enough at each border."""

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.dispatch import Dispatch
from decomp.site.kernel.native import CONSTANT, ON_ENERGY, ON_PLANTS, ON_POWER, CSizes
from decomp.site.kernel.periods import PeriodTable

TOLERANCE = 1e-8
"""As a share of the typical power."""
MOST_RAISES = 4


class OutageLimits:
    """A point that breaks them gives cuts, and is then moved to one that does not, so that its round gives a plan."""

    def __init__(self, chain: Chain, periods: PeriodTable, dispatch: Dispatch, sizes: Indices) -> None:
        """`sizes` are the columns of C_b, E_b and the plants."""
        assert chain.outage
        case, (length, load) = chain.case, chain.outage
        self._dispatch, self._sizes, self._battery = dispatch, sizes, case.battery
        self._upper = np.array([chain.master.columns[column].upper for column in sizes[:2]])
        sun = chain.must_take + chain.offers["renewables"].limit if "renewables" in chain.offers else 0.0
        self._deficit = (load - sun).ravel()
        self._profiles = np.array([own.ravel() for own in chain.plants.values()]).reshape(-1, load.size)
        borders = [pair for pair in periods.borders.items() if pair[0] % case.steps <= case.steps - length]
        self._border_steps, self._border_columns = np.array(borders, dtype=np.intp).reshape(-1, 2).T
        self._start, self._tolerance = case.starting_share(case.battery), TOLERANCE * case.typical_power

    def raise_sizes(self, point: Floats) -> list[Floats]:
        """Move `point`, as far as the limits on the sizes allow. Returns rows (1, x) ≤ 0 that it broke."""
        rows, power, energy = list[Floats](), *self._sizes[:2]
        deficit = self._deficit - point[self._sizes[2:]] @ self._profiles
        if deficit[worst := deficit.argmax()] > point[power] + self._tolerance:
            rows.append(row := np.zeros(1 + len(point)))
            row[[0, 1 + power]], row[1 + self._sizes[2:]] = (self._deficit[worst], -1.0), -self._profiles[:, worst]
            self._raise(point, deficit[worst], point[energy])
        for _ in range(MOST_RAISES):
            room = self._room(self._dispatch.sizes(point[self._sizes], 0.0), len(point))
            excess = room[:, 0] + room[:, 1:] @ point
            is_short = excess > self._tolerance
            rows += list(room[is_short])
            helps = is_short & (room[:, 1 + energy] < 0)
            if not helps.any() or point[energy] >= self._upper[1]:
                break
            self._raise(point, point[power], point[energy] - (excess[helps] / room[helps, 1 + energy]).min())
        return rows

    def raise_borders(self, point: Floats) -> tuple[list[Floats], bool]:
        """The same for the borders, once the sizes are settled. Also says whether the point now meets the rule."""
        sizes, power, energy = self._dispatch.sizes(point[self._sizes], 0.0), *point[self._sizes[:2]]
        needs = np.minimum(sizes.outage_needs.ravel()[self._border_steps], self._depth * energy)
        low = np.flatnonzero(needs > point[self._border_columns])
        floors = self._rows(sizes, self._border_steps[low], len(point))
        fits = floors.copy()  # they follow from the floors, but a split master needs them on the sizes alone
        fits[:, 1 + self._sizes[1]] -= self._depth
        floors[np.arange(len(low)), 1 + self._border_columns[low]] = -1.0
        point[self._border_columns[low]] = needs[low]
        room, deficit = self._room(sizes, len(point)), self._deficit - point[self._sizes[2:]] @ self._profiles
        return [*floors, *fits], max(*(room[:, 0] + room[:, 1:] @ point), deficit.max() - power) <= self._tolerance

    @property
    def _depth(self) -> float:
        return self._battery.max_soc - self._battery.min_soc

    def _room(self, sizes: CSizes, width: int) -> Floats:
        """The worst need must fit into the battery, and that at the first step into its starting charge."""
        needs = sizes.outage_needs
        limits = [(needs.argmax(), self._depth)]
        if self._start != "cyclic":
            limits.append((needs[:, 0].argmax() * needs.shape[1], self._start - self._battery.min_soc))
        rows = self._rows(sizes, np.array([start for start, _ in limits]), width)
        rows[:, 1 + self._sizes[1]] -= [share for _, share in limits]
        return rows

    def _rows(self, sizes: CSizes, starts: Indices, width: int) -> Floats:
        pieces, rows = self._dispatch.outage_pieces(sizes, starts), np.zeros((len(starts), 1 + width))
        rows[:, np.r_[0, 1 + self._sizes]] = np.c_[pieces[:, [CONSTANT, ON_POWER, ON_ENERGY]], pieces[:, ON_PLANTS:]]
        return rows

    def _raise(self, point: Floats, power: float, energy: float) -> None:
        """Each size takes the other along, as far as the limits on the duration ask."""
        energy = max(energy, self._battery.min_hours * power)
        power = max(power, energy / (self._battery.max_hours or np.inf))
        point[self._sizes[:2]] = np.minimum([power, energy], self._upper)
