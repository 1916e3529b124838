"""Warnings about valid input that is probably not what its author meant."""

from collections.abc import Iterator

from decomp.case.case import Case


def likely_slips(case: Case) -> Iterator[str]:
    yield from _stuck_units(case)
    yield from _free_starts(case)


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
