"""A validated case: the config with its series read and cut into scenarios."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats, Indices
from decomp.series.units import factor
from decomp.site.case.schema import Battery, Config, Generator, Tariff

NO_BATTERY = Battery(power_cost=0, energy_cost=0, max_power=0, max_energy=0)


@dataclass(frozen=True, eq=False)
class Case:
    """A validated config with its data, read and cut into scenarios. Make one with `load_case`.

    A case cannot be changed. To vary a key, load the case again with `overrides`.
    """

    name: str
    """The config's `name`, or else its file's name without the suffix."""
    path: Path
    """The config's file."""
    config: Config
    generators: tuple[Generator, ...]
    step_minutes: float
    """The length of one time step in minutes."""
    series: Mapping[str, Floats]
    """The time series by config key, such as `grid.price`. Each is read-only, with one row for each scenario and one
    column for each step."""
    weights: Floats
    """The scenarios' probabilities, which sum to 1."""
    positions: Indices
    """Where each scenario's steps lie in the whole series."""
    whole_series: Mapping[str, Floats]
    """The series before they were cut."""
    times: pd.DatetimeIndex | None
    """The start of each step of the whole series, where the files have stamps."""
    clock: pd.DatetimeIndex | None
    """The same on the site's wall clock."""
    sources: Mapping[str, Mapping[str, Any]]
    """For each series from a file, how it was read."""
    warnings: tuple[str, ...]
    """Sentences about likely mistakes in the input."""
    given_commitment: Floats | None = None
    """Where a shared commitment is replayed, the values of its integer variables."""
    load_step_minutes: float | None = None
    """The step of the load's own file, before it was resampled."""
    size_limits: Mapping[str, tuple[float, float | None]] = field(default_factory=dict)
    """For sizes other than the battery's, by name: the least and the most, in place of the config's."""
    term_weights: Mapping[str, float] = field(default_factory=dict)
    """Factors on cost terms, by name, with which an analysis asks what other prices would do. `*` is all others."""
    has_direction_in_every_step: bool = False
    """Whether `grid.simultaneous: forbid` is modelled so, which the first checkpoints of format 1 need."""

    @property
    def load(self) -> Floats:
        """The load, with one row for each scenario and one column for each step."""
        return self.series["load"]

    @property
    def renewables(self) -> dict[str, Floats]:
        return {name: self.series[f"renewables.{name}"] for name in self.config.renewables}

    @property
    def profiles(self) -> dict[str, Floats]:
        """For each renewable that is sized, its output per unit of capacity."""
        return {name: self.series[f"sized_renewables.{name}.profile"] for name in self.config.sized_renewables}

    def capacity_limits(self, name: str) -> tuple[float, float | None]:
        """Those of a renewable that is sized."""
        plant = self.config.sized_renewables[name]
        return self.size_limits.get(name, (plant.min_capacity, plant.max_capacity))

    @property
    def is_calendar(self) -> bool:
        """Whether the scenarios are real stretches of time, and not outcomes of the same one."""
        return not (self.config.scenarios.draw or (self.shared_commitment and self.scenarios > 1))

    @property
    def rules_across_time(self) -> list[str]:
        """The keys of the rules that tie steps together which lie weeks apart."""
        grid, rules = self.config.grid, {"battery.max_daily_cycles": self.battery.max_daily_cycles is not None}
        if grid:
            rules["the tiers of grid.price"] = bool(grid.tiered_rates)
            rules["the tiers of grid.demand_charges"] = any(len(charge.tiers) > 1 for charge in grid.demand_charges)
            rules["the ratchet of grid.demand_charges"] = any(charge.ratchet for charge in grid.demand_charges)
            rules["grid.minimum_charge"] = bool(grid.minimum_charge)
        return [key for key, is_used in rules.items() if is_used]

    @property
    def is_cut_by_month(self) -> bool:
        """Falling tiers need a decomposition, and its windows can be months unless a rule ties those together."""
        grid = self.config.grid
        if not (grid and grid.has_falling_tiers and self.scenarios == 1 and self.battery.max_daily_cycles is None):
            return False
        return not (
            any(charge.ratchet for charge in grid.demand_charges) or (grid.minimum_charge and grid.minimum_charge.year)
        )

    @property
    def must_take(self) -> dict[str, Floats]:
        """For each renewable, what cannot be curtailed. Noise may leave less than that available."""
        return {
            name: np.minimum(self.series.get(f"must_take.{name}", 0.0), available)
            for name, available in self.renewables.items()
        }

    @property
    def reserve_needed(self) -> Floats:
        share = self.config.reserve.fraction_of_load if self.config.reserve else 0.0
        return share * self.load + self.series.get("reserve.power", 0.0)

    @property
    def battery(self) -> Battery:
        return self.config.battery or NO_BATTERY

    @property
    def scenarios(self) -> int:
        """The number of scenarios."""
        return self.load.shape[0]

    @property
    def steps(self) -> int:
        """The number of steps in one scenario."""
        return self.load.shape[1]

    @property
    def step_hours(self) -> float:
        """The length of one time step in hours."""
        return self.step_minutes / 60

    @property
    def days(self) -> float:
        """The length of one scenario in days."""
        return self.steps * self.step_hours / 24

    @property
    def has_commitment(self) -> bool:
        loads = self.config.switchable_loads
        return bool(self.generators or (loads and loads.count))

    @property
    def shared_commitment(self) -> bool:
        return self.config.scenarios.commitment == "shared"

    @property
    def typical_power(self) -> float:
        """The size against which powers are scaled and tolerances are set."""
        grid, battery = self.config.grid, self.battery
        candidates = (
            abs(self.load).max(),
            max((values.max() for values in self.renewables.values()), default=0.0),
            max((unit.max_power for unit in self.generators), default=0.0),
            (grid and grid.import_limit) or battery.least_power or battery.max_power,
        )
        return float(next((power for power in candidates if power), 1.0))

    def with_config(self, section: str, **changes: object) -> Self:
        """The same series under other values of keys that do not affect how they are read."""
        present = self.battery if section == "battery" else getattr(self.config, section)
        return self.with_keys(**{section: present.model_copy(update=changes)})

    def with_sizes(self, power: float, energy: float, capacities: Mapping[str, float] | None = None) -> Self:
        """Return a copy of the case in which the sizes are fixed, whatever the limits on them were.

        Args:
            power: The battery's power. It is raised to that of an existing battery, if that is larger.
            energy: The battery's energy, raised in the same way.
            capacities: The capacities of any `sized_renewables` to fix, by name.
        """
        power, energy = max(power, self.battery.existing.power), max(energy, self.battery.existing.energy)
        sizes = {"min_power": power, "max_power": power, "min_energy": energy, "max_energy": energy}
        limits = {**self.size_limits, **{name: (size, size) for name, size in (capacities or {}).items()}}
        return replace(self, size_limits=limits).with_config("battery", **sizes, min_hours=0.0, max_hours=None)

    def weight_of(self, term: str) -> float:
        return self.term_weights.get(term, self.term_weights.get("*", 1.0))

    def with_keys(self, **changes: object) -> Self:
        return replace(self, config=self.config.model_copy(update=changes))

    def with_scenarios(self, positions: Indices, weights: Floats) -> Self:
        """Other stretches of the whole series as the scenarios."""
        series = {key: values[positions] for key, values in self.whole_series.items()}
        return replace(self, series=series, positions=positions, weights=weights / weights.sum())

    def steps_in(self, hours: float) -> int:
        """The fewest whole steps that cover `hours`."""
        return max(0, math.ceil(hours / self.step_hours - 1e-9))

    def place(self, scenario: int, step: int) -> str:
        """A step in the user's terms."""
        if self.clock is not None and not self.config.scenarios.draw:
            return f"{self.clock[self.positions[scenario, step]]:%Y-%m-%d %H:%M}"
        return f"scenario {scenario}, " * (self.scenarios > 1) + f"step {step} (hour {step * self.step_hours:g})"

    def _may_sell_dearer(self) -> bool:
        """Whether export ever pays more than the step's price of import, or than some tier's."""
        if not ((grid := self.config.grid) and grid.export):
            return False
        least = self.series["grid.price"]
        if isinstance(tariff := grid.price, Tariff) and grid.has_falling_tiers and grid.tiered_rates:
            conversion = factor(tariff.unit, self.config.units, 1.0, is_price=True) if tariff.unit else 1.0
            least = np.minimum(least, conversion * min(t.price for rate in grid.tiered_rates for t in rate.tiers))
        return grid.export.limit != 0 and bool((self.series["grid.export.price"] > least).any())

    def fingerprint(self) -> str:
        """A hash of the problem's inputs. Names of files and solver settings are no part of it."""
        digest = hashlib.sha256()
        content = self.config.model_dump(
            exclude={"name", "solver", "generators", "step_minutes", "analysis"}, exclude_defaults=True
        )
        for key, values in sorted(self.series.items()):
            digest.update(f"{key}{values.shape}".encode() + np.ascontiguousarray(values).tobytes())
            *parents, last = key.split(".", 1) if key.startswith(("renewables.", "must_take.")) else key.split(".")
            if parents[:1] == ["sized_renewables"]:  # a name may hold dots
                parents = [parents[0], ".".join(parents[1:])]
            section = content
            for parent in parents:
                section = section.get(parent, {})
            section.pop(last, None)
        if (grid := self.config.grid) and grid.simultaneous == "allow":  # stored hashes have it as the default
            del content["grid"]["simultaneous"]
        elif grid and grid.simultaneous is None and self._may_sell_dearer():
            content["one_way"] = True
        if grid and grid.tiered_rates:  # the series holds only the first tier's price
            content["tiers"] = grid.model_dump(include={"price"}, exclude_defaults=True)
        is_monthly = grid and (grid.demand_charges or grid.tiered_rates or grid.fixed_charge or grid.minimum_charge)
        if self.clock is not None and is_monthly:
            digest.update(self.clock.as_unit("s").asi8[self.positions].tobytes())
        units = [unit.model_dump(exclude_defaults=True) for unit in self.generators]
        if self.size_limits:
            content["size_limits"] = sorted(self.size_limits.items())
        digest.update(repr((content, units, self.step_minutes, self.weights.tolist())).encode())
        return digest.hexdigest()
