"""The config that repeats a case."""

from typing import Any

from decomp.site.case.case import Case
from decomp.site.case.schema import BATTERY_SIZES, MAIN_BUS, Config, of_battery


def config_as_solved(case: Case) -> Config:
    """With the sizes that were given for renewables and named batteries, which a case keeps beside its config."""
    plants = {
        name: plant.model_copy(update={"min_capacity": case.sizes[name].least, "max_capacity": case.sizes[name].most})
        for name, plant in case.config.sized_renewables.items()
    }
    batteries = {}
    for name, battery in case.config.batteries.items():
        power, energy = (case.sizes[of_battery(size, name)] for size in BATTERY_SIZES)
        limits = {"min_power": power.least, "max_power": power.most}
        batteries[name] = battery.model_copy(update=limits | {"min_energy": energy.least, "max_energy": energy.most})
    main = None if batteries else case.config.battery
    return case.config.model_copy(update={"sized_renewables": plants, "battery": main, "batteries": batteries})


def resolved_config(case: Case) -> dict[str, Any]:
    """The config with its defaults filled in and its paths absolute, so that it runs from anywhere."""

    def resolve(node: Any) -> Any:
        if isinstance(node, list):
            return list(map(resolve, node))
        if not isinstance(node, dict):
            return node
        found = {key: value if key == "where" else resolve(value) for key, value in node.items()}
        if found.get("bus") == MAIN_BUS:
            del found["bus"]
        for key, file in node.items():
            if key.rpartition(".")[2] == "file" and isinstance(file, str):  # an outcome's keys are dotted
                found[key] = str((case.path.parent / file).resolve())
        return found

    config = config_as_solved(case).model_copy(update={"name": case.name, "step_minutes": case.step_minutes})
    unstated: dict[str, Any] = {} if config.solver.states_gap else {"solver": {"gap"}}  # it changes how far a run goes
    if config.network and "generators" not in config.model_fields_set:  # an empty list would replace the file's
        unstated["generators"] = True
    return resolve(config.model_dump(mode="json", exclude_none=True, exclude=unstated))
