"""Hand a chain to the compiled kernel, and run it on any of its periods."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.seams import Unsettled
from decomp.site.kernel import native
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.native import CONSTANT, COST, COUNT, NONE, ON_PLANTS, SERIES, COffer, CSeries, CSite, CSizes
from decomp.site.kernel.periods import PeriodTable

NOISE = 1e-11
"""As a share of the typical power."""
STEPS_A_THREAD = 3000
"""Fewer are solved sooner than a thread wakes."""


class Answers(NamedTuple):
    """One row for each period, with the columns that `native` names."""

    plans: Floats
    cuts: Floats


class Dispatch:
    def __init__(self, chain: Chain, periods: PeriodTable, threads: ThreadPoolExecutor | None) -> None:
        case, battery, hours = chain.case, chain.case.battery, chain.case.step_hours
        # At equal prices, the site gives nothing away and takes renewables first.
        self.flows = sorted(chain.offers, key=lambda name: (chain.offers[name].sign, name != "renewables"))
        offers = [chain.offers[name] for name in self.flows]
        ruled = chain.ruled & {"charge", *self.flows}
        outage_steps, outage_load = chain.outage or (0, 0.0)
        self._held: list[object] = [periods.cap_of_step, chain.opens_interval]
        """All that the site's pointers point at."""
        own, tallies, plants = [], chain.budget.tallies if chain.budget else {}, list(chain.plants)
        self._sized_limits: dict[int, Floats] = {}
        """By plant, the limit of the offer that follows its capacity."""
        for name, (sign, price, limit) in zip(self.flows, offers, strict=True):
            series = [self._series(values) for values in (hours * price, limit, tallies.get(name, 0.0))]
            if (plant := plants.index(chain.sized_offers[name]) if name in chain.sized_offers else NONE) != NONE:
                self._sized_limits[plant] = series[1].array
            own.append(COffer(*series, plant, sign, name in (*ruled, "renewables")))
        self.site = CSite(
            steps=case.steps,
            load=self._series(case.load),
            must_take=self._series(chain.must_take),
            offers=(COffer * len(own))(*own),
            offer_count=len(own),
            meter=self._place("import"),
            renewables=self._place("renewables"),
            profiles=(CSeries * len(chain.plants))(*map(self._series, chain.plants.values())),
            plant_count=len(chain.plants),
            gain=hours * battery.charge_efficiency,
            loss=hours / battery.discharge_efficiency,
            kept=(1 - battery.self_discharge) ** hours,
            wear=hours * battery.wear_cost,
            min_soc=battery.min_soc,
            max_soc=battery.max_soc,
            charges_from_renewables="charge" in ruled,
            may_export="export" not in ruled,
            cap=native.address(periods.cap_of_step),
            opens=native.address(chain.opens_interval),
            cap_count=periods.cap_columns.shape[1],
            overrun=periods.overrun,
            outage_steps=outage_steps,
            outage_load=self._series(outage_load),
            noise=NOISE * case.typical_power,
        )
        assert len(own) <= native.MOST_OFFERS
        self._scenarios, self._cores, self._threads = case.scenarios, case.config.solver.cores, threads

    def _series(self, values: Floats | float) -> CSeries:
        self._held.append(made := native.series(values))
        return made

    def _place(self, flow: str) -> int:
        return self.flows.index(flow) if flow in self.flows else NONE

    def sizes(self, values: Floats, penalty: float) -> CSizes:
        """From C_b, E_b and the plants' capacities. With an outage rule, it has the `outage_needs` before each step."""
        capacities = values[2:].copy()
        for plant, limit in self._sized_limits.items():
            limit[:] = capacities[plant]
        sizes = CSizes(values[0], values[1], native.address(capacities), penalty)
        sizes.held = [capacities]
        if self.site.outage_steps:
            shape = self._scenarios, self.site.steps
            sizes.outage_needs, lasts = np.empty(shape), np.empty(shape, dtype=np.int32)
            sizes.needs, sizes.lasts = native.address(sizes.outage_needs), native.address(lasts)
            sizes.held.append(lasts)
            native.call("outage_needs", self.site, sizes, self._scenarios)
        return sizes

    def outage_pieces(self, sizes: CSizes, starts: Indices) -> Floats:
        """For each start in flat time, a row like a cut's, which its need equals here and is nowhere below."""
        rows = np.zeros((len(starts), ON_PLANTS + self.site.plant_count))
        native.call("outage_pieces", self.site, sizes, len(starts), np.ascontiguousarray(starts, dtype=np.int64), rows)
        return rows

    def solve(self, sizes: CSizes, width: int, asks: Floats) -> Answers:
        """With a `width`, the rows go on with series of that length. The answers do not depend on the threads."""
        site, count = self.site, len(asks)
        plans = np.zeros((count, SERIES + (3 + site.offer_count) * width))
        cuts = np.zeros((count, ON_PLANTS + site.plant_count + site.cap_count + width))

        def run(part: int) -> None:
            own = slice(count * part // parts, count * (part + 1) // parts)
            native.call("solve", site, sizes, len(asks[own]), asks[own], plans[own], cuts[own], width)

        parts = max(min(self._cores if self._threads else 1, count, int(asks[:, COUNT].sum()) // STEPS_A_THREAD), 1)
        others = [self._threads.submit(run, part) for part in range(1, parts) if self._threads]
        run(0)
        for other in others:
            other.result()
        if not np.isfinite(plans[:, COST].sum() + cuts[:, CONSTANT].sum()):
            raise Unsettled("a step could trade power without limit")
        return Answers(plans, cuts)
