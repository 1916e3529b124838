"""A validated case: the config with its series read and cut into scenarios."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats, Indices
from decomp.core.schema import Configured
from decomp.site.case.network import Network
from decomp.site.case.schema import (
    BATTERY_SIZES,
    DAYS_A_YEAR,
    MAIN_BATTERY,
    MAIN_BUS,
    Asset,
    Battery,
    Config,
    Generator,
    Size,
    Tariff,
    of_battery,
)

NO_BATTERY = Battery(power_cost=0, energy_cost=0, max_power=0, max_energy=0)
_BATTERY_KEYS = {"power_capacity": ("min_power", "max_power"), "energy_capacity": ("min_energy", "max_energy")}


def battery_key(name: str) -> str:
    """Where the config states a battery."""
    return name if name == MAIN_BATTERY else f"batteries.{name}"


@dataclass(frozen=True, eq=False)
class Case(Configured):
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
    """The probabilities of outcomes, or the periods' shares of the time. They sum to 1."""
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
    """For sizes other than the main battery's, by name: the least and the most, in place of the config's."""
    term_weights: Mapping[str, float] = field(default_factory=dict)
    """Factors on cost terms, by name, with which an analysis asks what other prices would do. `*` is all others."""
    has_direction_in_every_step: bool = False
    """Whether `grid.simultaneous: forbid` is modelled so, which the first checkpoints of format 1 need."""
    commits_every_unit: bool = False
    """Whether even the units that may stay on have on/off decisions, which checkpoints of format 1 may need."""
    year: int | None = None
    """Where the case is one year of its project, the number of that year, from 0."""
    network: Network | None = None

    @property
    def is_whole_life(self) -> bool:
        return self.config.project is not None and self.year is None

    @property
    def load(self) -> Floats:
        """The load, with one row for each scenario and one column for each step. On a network it is the total."""
        if not self.network:
            return self.series["load"]
        own = (values for key, values in self.series.items() if key.startswith("network.buses."))
        return sum(own, self.series["load"] + self.network.fixed_loads.sum())

    @property
    def renewables(self) -> dict[str, Floats]:
        return {name: self.series[f"renewables.{name}"] for name in self.config.renewables}

    @property
    def profiles(self) -> dict[str, Floats]:
        """For each renewable that is sized, its output per unit of capacity."""
        return {name: self.series[f"sized_renewables.{name}.profile"] for name in self.config.sized_renewables}

    @cached_property
    def loads(self) -> dict[str, Floats]:
        """The load by bus. Each bus has a balance of its own, and a single site is one bus."""
        if not (network := self.network):
            return {MAIN_BUS: self.load}
        return {
            bus: share * self.series["load"] + fixed + self.series.get(f"network.buses.{bus}.load", 0.0)
            for bus, share, fixed in zip(network.buses, network.shares, network.fixed_loads, strict=True)
        }

    def bus_of(self, renewable: str) -> str:
        return getattr(self.config.renewables[renewable], "bus", MAIN_BUS)

    @cached_property
    def assets(self) -> dict[str, Asset]:
        """By name, which is the key in the config, or `unit.NAME` for a generator."""
        found: dict[str, Asset] = {MAIN_BATTERY: self.battery}
        found |= {place.partition(".")[2] or place: asset for place, asset in self.config.assets.items()}
        if self.network:
            found |= {name: own.model_copy(update={"bus": own.buses[0]}) for name, own in self.config.batteries.items()}
        return found | {f"unit.{unit.name}": unit for unit in self.generators}

    @cached_property
    def sizes(self) -> dict[str, Size]:
        """The table of all that is sized, by name. The model, the audit and the analyses all read it."""
        table = {name: size for owner, asset in self.assets.items() for name, size in asset.sizes(owner).items()}
        if self.network and self.config.battery:  # the config's limits are each site's
            table |= {name: table[name]._replace(least=0.0, most=None) for name in BATTERY_SIZES}
        for name in self.size_limits.keys() & table.keys():
            table[name] = table[name]._replace(least=self.size_limits[name][0], most=self.size_limits[name][1])
        if project := self.config.project:
            for name, size in table.items():
                if size.capital:
                    table[name] = size._replace(
                        daily_cost=project.daily_cost(size.capital, size.price, not size.is_energy)
                    )
        return table

    @property
    def capacities(self) -> list[str]:
        """The names of the sizes other than the main battery's."""
        return [name for name, size in self.sizes.items() if size.asset != MAIN_BATTERY]

    @property
    def batteries(self) -> dict[str, Battery]:
        return {name: asset for name, asset in self.assets.items() if isinstance(asset, Battery)}

    @property
    def candidates(self) -> list[Generator]:
        """The generators that are sized, or built whole. Each has a size of its own name."""
        return [unit for unit in self.generators if unit.is_candidate]

    @property
    def renewable_target(self) -> float | None:
        return self.config.targets.renewable_share if self.config.targets else None

    @property
    def true_ups(self) -> list[Indices]:
        """The steps of each year of a scenario, over which net metering is settled."""
        return np.array_split(np.arange(self.steps), max(1, round(self.days / DAYS_A_YEAR)))

    @property
    def has_outcomes(self) -> bool:
        """Whether the scenarios are alternatives with probabilities, and not periods that all happen."""
        if kind := self.config.scenarios.kind:
            return kind == "outcomes"
        return (
            self.is_drawn
            or bool(self.config.risk or self.config.outcomes)
            or (self.shared_commitment and self.scenarios > 1)
        )

    @property
    def has_several_periods(self) -> bool:
        return self.scenarios > 1 and not self.has_outcomes

    @property
    def is_drawn(self) -> bool:
        return self.config.scenarios.draw is not None

    @property
    def demand_minutes(self) -> float:
        """The interval over which demand is averaged. Nothing finer than a step can be seen."""
        stated = self.config.grid and self.config.grid.demand_minutes
        return max(stated or self.load_step_minutes or 0.0, self.step_minutes)

    @property
    def rules_across_time(self) -> list[str]:
        """The keys of the rules that tie steps together which lie weeks apart."""
        grid, rules = self.config.grid, {"targets.renewable_share": self.renewable_target is not None}
        for name, battery in self.batteries.items():
            rules[f"{battery_key(name)}.max_daily_cycles"] = battery.max_daily_cycles is not None
        if grid:
            rules["the tiers of grid.price"] = bool(grid.tiered_rates)
            rules["the tiers of grid.demand_charges"] = any(len(charge.tiers) > 1 for charge in grid.demand_charges)
            rules["the ratchet of grid.demand_charges"] = any(charge.ratchet for charge in grid.demand_charges)
            rules["grid.minimum_charge"] = bool(grid.minimum_charge)
            rules["grid.net_metering"] = bool(grid.net_metering and grid.net_metering.surplus_share < 1)
        return [key for key, is_used in rules.items() if is_used]

    @property
    def is_cut_by_month(self) -> bool:
        """Falling tiers need a decomposition, and its windows can be months unless a rule ties those together."""
        grid = self.config.grid
        if not (grid and grid.has_falling_tiers and self.scenarios == 1):
            return False
        within_months = {"the tiers of grid.price", "the tiers of grid.demand_charges", "grid.minimum_charge"}
        return within_months.issuperset(self.rules_across_time) and not (
            grid.minimum_charge and grid.minimum_charge.year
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
        return self.series["load"].shape[0]

    @property
    def steps(self) -> int:
        """The number of steps in one scenario."""
        return self.series["load"].shape[1]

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
        return bool(any(map(self.is_committed, self.generators)) or (loads and loads.count))

    def is_committed(self, unit: Generator) -> bool:
        """Whether a unit has on/off decisions."""
        return self.commits_every_unit or not unit.may_stay_on

    @property
    def shared_commitment(self) -> bool:
        return self.config.scenarios.commitment == "shared"

    @cached_property
    def typical_power(self) -> float:
        """The size against which powers are scaled and tolerances are set."""
        grid, battery = self.config.grid, self.battery
        candidates = (
            abs(self.load).max() + sum(min(load.max_power, load.energy) for load in self.config.flexible_loads),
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
            capacities: Any other sizes to fix, by their names in a result's `capacities`.
        """
        power, energy = max(power, self.battery.existing.power), max(energy, self.battery.existing.energy)
        sizes = {**(capacities or {}), "power_capacity": power, "energy_capacity": energy}
        of_table = {name: ends for name, ends in self.size_limits.items() if name in self.sizes}  # and no site's
        fixed = replace(self, size_limits=of_table).with_limits({name: (size, size) for name, size in sizes.items()})
        free = {"min_hours": 0.0, "max_hours": None, "module": None}
        named = {
            name: own.model_copy(update=free if all(of_battery(size, name) in sizes for size in BATTERY_SIZES) else {})
            for name, own in self.config.batteries.items()
        }
        return fixed.with_config("battery", **free).with_keys(batteries=named)

    def never_charges(self, battery: Battery) -> bool:
        """Whether the data prove it, whatever the sizes. Sun in a scenario that is left out could have charged it."""
        keys = [key for key in self.whole_series if key.startswith(("renewables.", "sized_renewables."))]
        return battery.charge_from == "renewables" and not any(self.whole_series[key].any() for key in keys)

    def starting_share(self, battery: Battery) -> float | Literal["cyclic"]:
        """A cyclic start would hand a battery that never charges any energy it likes, so that one starts empty."""
        return battery.min_soc if battery.start == "cyclic" and self.never_charges(battery) else battery.start

    def weight_of(self, term: str) -> float:
        return self.term_weights.get(term, self.term_weights.get("*", 1.0))

    def with_limits(self, limits: Mapping[str, tuple[float, float | None]]) -> Self:
        """The case with another least and most for some sizes. Those of a single site's battery go into its keys."""
        in_keys = set() if self.network else limits.keys() & _BATTERY_KEYS.keys()
        case = replace(
            self, size_limits={**self.size_limits, **{n: ends for n, ends in limits.items() if n not in in_keys}}
        )
        for name in in_keys:
            case = case.with_config("battery", **dict(zip(_BATTERY_KEYS[name], limits[name], strict=True)))
        return case

    def without_risk(self) -> Self:
        """The same scenarios, weighed by their expectation."""
        return self.with_config("scenarios", kind="outcomes").with_keys(risk=None) if self.config.risk else self

    def alone(self, scenario: int) -> Self:
        """One scenario, as if it were certain."""
        series = {key: values[scenario : scenario + 1] for key, values in self.series.items()}
        return replace(self, series=series, positions=self.positions[scenario : scenario + 1], weights=np.ones(1))

    def at(self, bus: str) -> Self:
        """The case with only the renewables of one bus."""
        sized = {name: plant for name, plant in self.config.sized_renewables.items() if plant.bus == bus}
        fixed = {name: plant for name, plant in self.config.renewables.items() if self.bus_of(name) == bus}
        return self.with_keys(sized_renewables=sized, renewables=fixed)

    @property
    def renewable_buses(self) -> list[str]:
        sized = (plant.bus for plant in self.config.sized_renewables.values())
        return list(dict.fromkeys([*map(self.bus_of, self.config.renewables), *sized]))

    def steps_in(self, hours: float) -> int:
        """The fewest whole steps that cover `hours`."""
        return max(0, math.ceil(hours / self.step_hours - 1e-9))

    def place(self, scenario: int, step: int) -> str:
        """A step in the user's terms."""
        if self.clock is not None and not self.is_drawn:
            return f"{self.clock[self.positions[scenario, step]]:%Y-%m-%d %H:%M}"
        words = f"step {step} (hour {step * self.step_hours:g})"
        return f"scenario {scenario}, {words}" if self.scenarios > 1 else words

    def _may_sell_dearer(self) -> bool:
        """Whether export ever pays more than the step's price of import, or than some tier's."""
        if not ((grid := self.config.grid) and grid.export):
            return False
        least = self.series["grid.price"]
        if isinstance(tariff := grid.price, Tariff) and grid.has_falling_tiers and grid.tiered_rates:
            cheapest = min(tier.price for rate in grid.tiered_rates for tier in rate.tiers)
            least = np.minimum(least, tariff.conversion(self.config.units) * cheapest)
        return grid.export.limit != 0 and bool((self.series["grid.export.price"] > least).any())

    def fingerprint(self) -> str:
        """A hash of the problem's inputs. Names of files and solver settings are no part of it."""
        digest = hashlib.sha256()
        content = self.config.model_dump(
            exclude={"name", "solver", "generators", "step_minutes", "analysis", "outcomes", "network"},
            exclude_defaults=True,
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
        is_billed = grid and (grid.has_monthly_charges or grid.demand_charges)
        if not is_billed:  # nothing else depends on it
            content.get("scenarios", {}).pop("kind", None)
        if self.clock is not None and (is_billed or (grid and grid.fixed_charge) or self.config.flexible_loads):
            digest.update(self.clock.as_unit("s").asi8[self.positions].tobytes())
        units = [unit.model_dump(exclude_defaults=True) for unit in self.generators]
        if self.config.outcomes:  # their series are hashed above
            content["outcomes"] = len(self.config.outcomes)
        if self.network:
            digest.update(self.network.content() + repr(list(map(self.bus_of, self.config.renewables))).encode())
        if self.size_limits:
            content["size_limits"] = sorted(self.size_limits.items())
        digest.update(repr((content, units, self.step_minutes, self.weights.tolist())).encode())
        return digest.hexdigest()

    def identity(self) -> str:
        """The fingerprint, and the one input that it leaves out: a demand interval that the load's file implies."""
        grid = self.config.grid
        is_metered = grid and (grid.demand_charges or any(rate.is_per_demand for rate in grid.tiered_rates))
        is_implied = grid and is_metered and not grid.demand_minutes and self.demand_minutes > self.step_minutes
        return self.fingerprint() + (f" {self.demand_minutes:g}" if is_implied else "")
