"""Check that everything stands at a bus that exists, and that the case can do what it asks on a network."""

from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.site.case.case import Case, battery_key
from decomp.site.case.schema import MAIN_BATTERY, MAIN_BUS, Battery

MOST_NAMED = 8


def check_places(case: Case) -> None:
    config = case.config
    places = {key: asset.bus for key, asset in config.assets.items() if not isinstance(asset, Battery)}
    places |= {f"flexible_loads: {load.name}": load.bus for load in config.flexible_loads}
    places |= {f"renewables.{name}": case.bus_of(name) for name in config.renewables}
    places |= {f"generators: {unit.name}": unit.bus for unit in case.generators}
    for key, battery in config.assets.items():
        if not isinstance(battery, Battery):
            continue
        if battery.bus != MAIN_BUS:
            raise InputError(f"{key}.bus: list the buses that may get a battery, as in `buses: [{battery.bus}]`")
        if case.network and key != MAIN_BATTERY and (battery.buses == "all" or len(battery.buses) > 1):
            raise InputError(f"{key}.buses: a named battery stands at one bus; list that one, as in `buses: [north]`")
        if battery.buses != "all":
            places |= {f"{key}.buses[{number}]": bus for number, bus in enumerate(battery.buses)}
    for key, bus in places.items():
        if bus in case.loads:
            continue
        if not case.network:
            raise InputError(f"{key}: there is no bus `{bus}`; add a `network`, or name no bus")
        if bus == MAIN_BUS:
            form = "write it as {bus: ..., power: ...}" if key.startswith("renewables.") else "add `bus`"
            raise InputError(f"{key}: on a network, this needs a bus; {form}")
        raise InputError(f"{key}: there is no bus `{bus}`; {suggest(bus, list(case.loads))}")
    if case.network:
        _require_supported(case)
        _require_supply(case)


def _require_supported(case: Case) -> None:
    refused: dict[str, object] = {"outage": case.config.outage, "analysis.controller": case.config.analysis.controller}
    for name, battery in case.batteries.items():
        keys = {
            "existing": battery.existing.power or battery.existing.energy,
            "charge_from": battery.charge_from != "any",
            "may_export": not battery.may_export,
            "reserve_hours": battery.reserve_hours is not None,
        }
        refused |= {f"{battery_key(name)}.{key}": is_set for key, is_set in keys.items()}
    if key := next((key for key, is_set in refused.items() if is_set), None):
        raise InputError(f"{key}: this is made for one bus, and not for a `network`; remove one of the two")


def _require_supply(case: Case) -> None:
    from decomp.site.case.network.graph import islands  # slow to import

    assert case.network
    config = case.config
    sources = [*case.generators, *config.sized_renewables.values(), *filter(None, [config.grid])]
    supplied = {asset.bus for asset in sources} | set(map(case.bus_of, config.renewables))
    for buses in islands(case.network):
        loads = [case.loads[bus] for bus in buses]
        if supplied.isdisjoint(buses) and max(own.max() for own in loads) > 0 <= min(own.min() for own in loads):
            named = ", ".join(buses[:MOST_NAMED]) + (
                f" and {len(buses) - MOST_NAMED} more" if buses[MOST_NAMED:] else ""
            )
            raise InputError(
                f"network: the island of {'buses' if buses[1:] else 'bus'} {named} has load and no supply; "
                "join it to the rest with a line, or put a source there"
            )
