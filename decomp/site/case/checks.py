"""Warnings about valid input that is probably not what its author meant."""

import re
from collections.abc import Iterator

import numpy as np

from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.series.units import WATTS
from decomp.site.case.case import Case, battery_key
from decomp.site.case.flexible import check_stays
from decomp.site.case.schema import BATTERY_SIZES, Controller
from decomp.site.case.tariff.monthly import bills
from decomp.site.case.tariff.tiers import least_demand
from decomp.site.case.tariff.yearly import hours_within

_PER_KWH = {"eur": 1, "usd": 1, "gbp": 1, "chf": 1, "€": 1, "$": 1, "£": 1, "cent": 100, "ct": 100}
"""Currencies in which a kWh is known to cost well under so many units."""
MOST_OUTPUT = 1.5
"""No plant gives so many times its capacity."""
MOST_CO2 = 5.0
MOST_UNDER_TARGET = 2000
"""The program grows with the square of their number."""
NEVER_CHARGES = (
    "battery.charge_from is `renewables`, and the site has none that produce, so the battery can never charge"
)


def likely_slips(case: Case) -> Iterator[str]:
    for check in (
        _stuck_units,
        _free_starts,
        _odd_prices,
        _odd_series,
        _sun_at_night,
        _odd_battery,
        _odd_clock,
        _coarse_demand,
        _mixed_tiers,
        _idle_rules,
        _yearly_rules,
        _large_modules,
    ):
        yield from check(case)


def _stuck_units(case: Case) -> Iterator[str]:
    for unit in case.generators:
        ramps = {"start": ("startup_ramp", unit.startup_ramp), "stop": ("shutdown_ramp", unit.shutdown_ramp)}
        stuck = {
            verb: f"{key} ({ramp:g})"
            for verb, (key, ramp) in ramps.items()
            if ramp is not None and ramp < unit.min_power
        }
        if stuck:
            yield (
                f"Unit {unit.name} can never {' or '.join(stuck)}: min_power ({unit.min_power:g}) "
                f"is above {' and '.join(stuck.values())}."
            )


def _free_starts(case: Case) -> Iterator[str]:
    for unit in case.generators:
        if isinstance(unit.startup_cost, tuple) and unit.startup_cost:
            first = unit.startup_cost[0].off_hours
            if case.steps_in(first) > max(1, case.steps_in(unit.min_down_hours)):
                yield f"Unit {unit.name} starts for free within {first:g} h off: no startup_cost tier is reached."


def _odd_prices(case: Case) -> Iterator[str]:
    units = case.config.units
    ceiling = _PER_KWH.get((units.currency or "").lower())
    for key in ("grid.price", "grid.export.price"):
        typical = float(np.median(abs(case.whole_series.get(key, np.zeros(1)))))
        per_kwh, size = typical * 1e3 / WATTS[units.power], None
        if ceiling and per_kwh:
            size = "large" if per_kwh > 3 * ceiling else "small" if per_kwh < 1e-3 * ceiling else None
        elif (daily := case.battery.daily_costs[1]) and typical > 200 * daily:
            size = "large"  # one cycle would pay for most of a year
        if size:
            yield (
                f"{key}: a typical price of {typical:g} per {units.power}h looks far too {size}. "
                "If it is per MWh, per kWh or in cents, set its `unit`."
            )
    shedding = case.config.unserved_energy_cost
    if shedding is not None and shedding < np.median(case.series.get("grid.price", 0.0)):
        yield "unserved_energy_cost is below the usual price, so shedding load is cheaper than serving it."


def _odd_series(case: Case) -> Iterator[str]:
    load = case.whole_series["load"]
    if load.min() < 0 and load.max() <= 0:
        yield "load: is never positive; if the meter counts consumption as negative, set `scale: -1`."
    elif load.min() < 0:
        yield f"load: is negative in {(load < 0).sum():,} steps, where the site must store, export or dump power."
    if 0 < 50 * np.quantile(abs(load), 0.95) < abs(load).max():
        yield f"load: step {abs(load).argmax()} is over 50 times the usual high load; check it for a faulty reading."
    if len(load) > 48 and load[-1] > load[0] and (np.diff(load) >= 0).all():
        yield "load: never falls; if it is a meter's running total, set `cumulative: true` and its `unit` of energy."
    for name, power in case.renewables.items():
        if 0 < 200 * load.max() < power.max():
            yield f"renewables.{name}: peaks at over 200 times the load; check its `unit`."
    for name, profile in case.profiles.items():
        if profile.max() > MOST_OUTPUT:
            yield (
                f"sized_renewables.{name}.profile: peaks at {profile.max():g} for each unit of capacity. "
                "If it is in W per kWp, set `unit: W`. If it is a whole plant's, divide by its size with `scale`."
            )


def _sun_at_night(case: Case) -> Iterator[str]:
    if case.clock is None or case.days < 1:
        return
    for key, values in case.whole_series.items():
        is_solar = re.match(r"(sized_)?renewables\.(pv|solar)", key, re.IGNORECASE)
        if is_solar and values[(case.clock.hour < 4) | (case.clock.hour >= 22)].sum() > 0.1 * values.sum():
            yield f"{key}: much of it falls at night; if its stamps are in UTC, set its `timezone: UTC`."


def _mixed_tiers(case: Case) -> Iterator[str]:
    if any(month.has_assumed_shares for bill in bills(case) for month in bill.months):
        yield (
            "grid.price: the rates of a month differ in their tiers, and count by their shares of its energy. "
            "Today's shares are used, so the bill is exact for the site as it is, and approximate for a new plan."
        )
    rates = case.config.grid.tiered_rates if case.config.grid else ()
    if least := max((own for own in map(least_demand, rates) if own < np.inf), default=0.0):
        yield (
            "grid.price: a cheap tier within a block for each unit of demand is taken to end by its energy alone. "
            f"That is exact for every month whose billed demand is at least {least:.3g} {case.config.units.power}."
        )


def _idle_rules(case: Case) -> Iterator[str]:
    config, battery = case.config, case.battery
    if battery.reserve_hours is not None and not config.reserve:
        yield "battery.reserve_hours has no effect, because the case asks for no `reserve`."
    if config.grid and config.grid.has_monthly_charges and case.has_outcomes and case.scenarios > 1 and case.days < 28:
        yield (
            f"The scenarios are outcomes of {24 * case.days:g} h, and each is billed as if it were repeated all month. "
            "A real month has a higher peak. Use longer ones, or set scenarios.kind: periods if they all happen."
        )
    if case.never_charges(case.battery):
        yield f"{NEVER_CHARGES}."
    if config.outage and case.has_several_periods and case.steps_in(config.outage.hours) > 1:
        starts = case.steps - case.steps_in(config.outage.hours) + 1
        yield (
            f"outage: only outages that end within their scenario are covered, which is {starts} of every {case.steps} "
            "starts. Remove `scenarios` to cover them all."
        )


def _large_modules(case: Case) -> Iterator[str]:
    for name, battery in case.batteries.items():
        for size, most in (("power", battery.max_power), ("energy", battery.max_energy)):
            if battery.module and most and getattr(battery.existing, size) + getattr(battery.module, size) > most:
                yield f"{battery_key(name)}.module: not one fits within max_{size}, so none can be built."


def _yearly_rules(case: Case) -> Iterator[str]:
    if (grid := case.config.grid) is None:
        return
    rules = {"The yearly peak is billed": grid.yearly_peaks, "Net metering is settled": grid.net_metering}
    for words, is_used in rules.items():
        if is_used and case.has_several_periods and case.days < 360:
            yield f"{words} in each scenario of {24 * case.days:g} h on its own. Remove `scenarios` for a whole year."
    times = {time for charge in grid.coincident_charges for time in charge.at}
    if outside := sorted(time for time in times if not hours_within(case, time).any()):
        yield (
            f"grid.demand_charges: {len(outside):,} of the hours of `at` lie outside the case, the first at "
            f"{outside[0]:%Y-%m-%d %H:%M}. The charge is on the mean of the others."
        )


def _odd_battery(case: Case) -> Iterator[str]:
    if case.config.batteries:
        return
    if case.config.battery is None:
        yield "There is no `battery` key, so the case is solved without one."
        return
    units = case.config.units
    ceiling = _PER_KWH.get((units.currency or "").lower())
    if ceiling and case.battery.daily_costs[1] * 1e3 / WATTS[units.power] > 10 * ceiling:
        yield "battery.energy_cost is per day, and looks like a purchase price; state that under battery.capital."


def _coarse_demand(case: Case) -> Iterator[str]:
    grid = case.config.grid
    if grid is None or not (grid.demand_charges or any(rate.is_per_demand for rate in grid.tiered_rates)):
        return
    if (minutes := grid.demand_minutes or case.load_step_minutes) and minutes < case.step_minutes:
        yield (
            f"Demand is billed on {minutes:g} minutes, but the steps are {case.step_minutes:g} minutes long and hide "
            "shorter peaks. The demand charges may be too low; use finer data, or a shorter step_minutes."
        )
    elif minutes and not np.isclose(minutes / case.step_minutes, round(minutes / case.step_minutes)):
        yield (
            f"Demand is billed on {minutes:g} minutes, which steps of {case.step_minutes:g} minutes do not divide, so "
            "peaks are smeared. The demand charges may be too low; set a step_minutes that divides the interval."
        )


def _odd_clock(case: Case) -> Iterator[str]:
    grid = case.config.grid
    is_local = grid and (grid.demand_charges or hasattr(grid.price, "rates"))
    if is_local and str(getattr(case.times, "tz", None)) == "UTC" and case.config.timezone is None:
        yield "The tariff is applied in UTC, the zone of the time stamps; set `timezone` to the site's."


def require_controllable(case: Case, controller: Controller) -> None:
    if controller.horizon_hours < case.step_hours - 1e-9:
        raise InputError(
            f"{case.path}: analysis.controller.horizon_hours (--horizon): is shorter than a step; "
            f"use {case.step_hours:g} or more"
        )
    for key in ("outage", "targets", "services", "flexible_loads", "batteries"):
        if getattr(case.config, key):
            raise InputError(
                f"{case.path}: analysis.controller (--horizon): a controller that looks hours ahead cannot keep to "
                f"{key}; remove one of the two"
            )
    if case.has_several_periods or (case.scenarios > 1 and case.shared_commitment):
        raise InputError(
            f"{case.path}: analysis.controller (--horizon): a controller runs through unbroken time, and makes its own "
            "commitment; remove the `scenarios` key, or make them outcomes that do not share a commitment"
        )


def check_co2(case: Case) -> None:
    """A source without a factor would count as clean."""
    if not (factors := case.config.analysis.co2):
        return
    if (highest := max(factors.values())) > MOST_CO2:
        raise InputError(f"analysis.co2: no source emits {highest:g} kg for each kWh; divide grams by 1,000")
    units = [unit.name for unit in case.generators]
    if unknown := [name for name in factors if name not in ("grid", "generators", *units)]:
        hint = suggest(unknown[0], ["grid", "generators", *units])
        raise InputError(f"analysis.co2.{unknown[0]}: there is no such source; {hint}")
    needed = ["grid"] * bool(case.config.grid) + ([] if "generators" in factors else units)
    if missing := [name for name in needed if name not in factors]:
        raise InputError(f"analysis.co2.{missing[0]}: this source has no factor; add it, with 0 if it emits nothing")


def check_markets(case: Case) -> None:
    config = case.config
    kept = config.grid.net_metering.non_bypassable if config.grid and config.grid.net_metering else 0.0
    if kept and kept > (most := case.series["grid.price"].max()):
        raise InputError(
            f"grid.net_metering.non_bypassable: this is a part of grid.price, which is at most {most:g}; "
            "give it in the same unit"
        )
    for name, service in config.services.items():
        steps = (service.block_hours or 0.0) / case.step_hours
        if steps > 1 and abs(steps - round(steps)) > 1e-6:
            raise InputError(f"services.{name}.block_hours: use a whole number of {case.step_minutes:g}-minute steps")
    for name, battery in case.batteries.items():
        if config.services and battery.reserve_hours is not None:
            raise InputError(
                f"{battery_key(name)}.reserve_hours: the same power cannot be sold as `services`; remove one of the two"
            )
    for name, battery in config.batteries.items():
        if battery.fixed_cost and None in (battery.max_power, battery.max_energy):
            raise InputError(f"batteries.{name}.fixed_cost: this needs max_power and max_energy; add them")
        if battery.max_sites is not None:
            raise InputError(f"batteries.{name}.max_sites: a named battery has one site; remove the key")
    for load in config.flexible_loads:
        check_stays(case, load)
    others = {*config.sized_renewables, *config.batteries, "battery"}
    for unit in case.candidates:
        if unit.name in others or unit.name.partition(".")[0] in (*BATTERY_SIZES, "built", "modules"):
            raise InputError(f"generators: {unit.name}: another size has this candidate's name; choose another")
    if case.renewable_target is not None and case.scenarios > MOST_UNDER_TARGET:
        raise InputError(f"targets: at most {MOST_UNDER_TARGET:,} scenarios can share one; use fewer, or longer ones")
