"""Cut the scenarios into periods that the kernel solves apart, and tie each to its columns of the master."""

from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Indices
from decomp.site.case import Case
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.master import Decision
from decomp.site.kernel.native import NONE

SHORTEST_DAYS, MONTH_DAYS = 7, 30


class Link(NamedTuple):
    """A figure of a period, as a factor times a column."""

    column: int
    factor: float


class PeriodTable:
    """A long scenario is cut into its months, and the master decides the energy at the borders.

    Its arrays run over the periods. Making it adds the borders and the shares of a cycle limit or a budget.
    """

    def __init__(self, chain: Chain) -> None:
        case = chain.case
        self._chain, self._energy = chain, chain.master.sizes["energy_capacity"]
        firsts = [_firsts(case, scenario, by_month=bool(chain.tiers)) for scenario in range(case.scenarios)]
        counts = np.array(list(map(len, firsts)))
        self.scenario = np.repeat(np.arange(case.scenarios), counts)
        self.first = self.scenario * case.steps + np.concatenate(firsts)
        self.count = np.diff(self.first, append=case.load.size)
        self.weight = case.weights[self.scenario]
        self.is_loop = (counts[self.scenario] == 1) & (case.starting_share(case.battery) == "cyclic")
        """Whether it ends with the energy that it began with, which the kernel then chooses itself."""
        self.borders: dict[int, int] = {}
        """By the step that follows it, in flat time, each border's column."""
        links = np.array([own for scenario, its in enumerate(firsts) for own in self._link(scenario, its)])
        self.columns, self.factors = links[..., 0].astype(np.intp), links[..., 1]
        """For the energy at the start, the least and the most at the end, and the allowance summed over steps."""
        self._share_budget()
        self._find_caps()

    def _link(self, scenario: int, firsts: list[int]) -> list[tuple[Link, ...]]:
        case, battery, energy = self._chain.case, self._chain.case.battery, self._energy
        share, first = case.starting_share(battery), scenario * case.steps
        inner = [self._border(first + step) for step in firsts[1:]]
        if share == "cyclic":
            start = low = high = self._border(first) if inner else Link(energy, 0.0)
        else:
            start = Link(energy, round(share - battery.min_soc, 12))
            low, high = Link(energy, max(start.factor, 0.0)), Link(energy, battery.max_soc - battery.min_soc)
        allowances = self._allowances(scenario, np.diff([*firsts, case.steps]).tolist() if inner else [case.steps])
        return list(zip([start, *inner], [*inner, low], [*inner, high], allowances, strict=True))

    def _border(self, step: int) -> Link:
        chain, battery = self._chain, self._chain.case.battery
        energy, depth = chain.master.columns[self._energy], battery.max_soc - battery.min_soc
        self.borders[step] = chain.master.add(
            Decision(
                start=depth / 2 * min(max(energy.start, energy.lower), energy.upper), outcome=step // chain.case.steps
            )
        )
        chain.master.at_least({self._energy: depth, self.borders[step]: -1.0})
        return Link(self.borders[step], 1.0)

    def _allowances(self, scenario: int, counts: list[int]) -> list[Link]:
        """The kernel shares a cycle limit out by itself. The columns only let each period have a cut of its own."""
        chain = self._chain
        if chain.mean_discharge is None or len(counts) == 1:
            return [Link(self._energy, (chain.mean_discharge or 0.0) * count) for count in counts]
        links = [Link(chain.master.add(Decision(outcome=scenario)), count) for count in counts]
        chain.master.at_least(
            {self._energy: chain.mean_discharge} | {own: -count / sum(counts) for own, count in links}
        )
        return links

    def _share_budget(self) -> None:
        """As for a cycle limit. Each column is the mean tally of its period."""
        if (budget := self._chain.budget) is None:
            return
        master, shares = self._chain.master, self.count / self._chain.case.steps
        self.columns[:, -1] = [master.add(Decision(-np.inf, outcome=own)) for own in self.scenario.tolist()]
        self.factors[:, -1], owner = self.count, self.scenario
        if budget.is_pooled:
            shares, owner = shares * self.weight, 0 * owner
        for own in np.split(np.arange(len(owner)), 1 + np.flatnonzero(np.diff(owner))):
            terms = zip(self.columns[own, -1].tolist(), (-shares[own]).tolist(), strict=True)
            master.at_least(dict(terms), -budget.allowed)

    def _find_caps(self) -> None:
        """Steps that lie under the same peaks share one cap, which is the lowest of them."""
        chain, periods = self._chain, np.arange(len(self.first))
        self.cap_of_step: np.ndarray | None = None
        self.cap_columns: Indices = np.full((len(periods), 0, 1), NONE)
        """By period and cap, the columns of its peaks."""
        self.overrun = 0.0
        """A price of import above a cap at which raising all its peaks is no dearer."""
        if not chain.caps:
            return
        kind, kinds = np.zeros(chain.case.load.size, dtype=np.intp), list[tuple[int, ...]]([()])
        for number, cap in enumerate(chain.caps):
            present, at = _distinct(kind[cap.steps])
            kind[cap.steps] = len(kinds) + at
            kinds += [(*kinds[old], number) for old in present.tolist()]
        pairs, at = _distinct(np.repeat(periods * len(kinds), self.count) + kind)
        period, kind = np.divmod(pairs, len(kinds))
        local = np.arange(len(pairs)) - np.searchsorted(period, period)
        self.cap_of_step = np.where(kind > 0, local, NONE).astype(np.int32)[at]
        members = np.full((len(kinds), max(map(len, kinds))), NONE)
        for row, own in zip(members, kinds, strict=True):
            row[: len(own)] = own
        columns, dearest = np.array([(cap.column, cap.dearest) for cap in chain.caps] + [(NONE, 0.0)]).T
        self.cap_columns = np.full((len(periods), local.max() + 1, members.shape[1]), NONE)
        self.cap_columns[period, local] = columns[members[kind]]
        self.overrun = float((dearest[members[kind]].sum(axis=1) / self.weight[period]).max())


def _firsts(case: Case, scenario: int, *, by_month: bool) -> list[int]:
    """Tiers need every month to be a period. Otherwise a short one at either end is joined to its neighbour."""
    shortest, month = case.steps_in(24 * SHORTEST_DAYS), case.steps_in(24 * MONTH_DAYS)
    if case.steps < 2 * shortest and not by_month:
        return [0]
    borders = np.arange(month, case.steps, month)
    if case.clock is not None:
        months = case.clock.to_numpy()[case.positions[scenario]].astype("datetime64[M]")
        borders = 1 + np.flatnonzero(months[1:] != months[:-1])
    return [0, *(step for step in borders.tolist() if by_month or shortest <= step <= case.steps - shortest)]


def _distinct(codes: Indices) -> tuple[Indices, Indices]:
    """As `np.unique` with its inverse, for small codes and without sorting."""
    lowest = codes.min()
    is_present = np.zeros(codes.max() - lowest + 1, dtype=bool)
    is_present[codes - lowest] = True
    return lowest + np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[codes - lowest]
