"""Read a config's network, and check that the rest of the case fits it."""

from pathlib import Path

import numpy as np

from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.series.units import WATTS
from decomp.site.case.keys import series_specs, under
from decomp.site.case.network.arrays import Network
from decomp.site.case.schema import Config, Generator
from decomp.site.case.schema.network import NetworkKeys


def read_network(
    config: Config, folder: Path, warnings: list[str]
) -> tuple[Config, Network | None, tuple[Generator, ...] | None]:
    """Also gives a config that has its `load`, and the file's generators unless the config has its own."""
    if (keys := config.network) is None:
        return config, None, None
    load, units = 0.0, None
    if keys.file:
        from decomp.site.case.network.matpower import MatpowerFile

        with under("network.file"):
            file = MatpowerFile(folder / keys.file, WATTS["MW"] / WATTS[config.units.power], warnings)
            network, load = file.network(keys), file.load
            units = file.generators() if "generators" not in config.model_fields_set else None
        if config.generators and isinstance(config.generators, tuple):
            warnings.append(f"The `generators` of the config replace all of those in {keys.file}.")
    else:
        network = _from_keys(keys)
    if config.load is None:
        if not keys.file and network.shares.any():
            raise InputError("load: the buses have a `load_share` of it, so this key is required; add it")
        has_period = not all(isinstance(own, float) for own in series_specs(config).values())
        config = config.model_copy(update={"load": load if has_period else (load,)})
    elif config.load not in (0, (0,)) and not network.shares.any():
        raise InputError("load: no bus has a share of it; give some a `load_share`, or in a file a demand")
    return config, network, units


def _from_keys(keys: NetworkKeys) -> Network:
    numbers = {name: number for number, name in enumerate(keys.buses)}
    for row, line in enumerate(keys.lines):
        for key, bus in (("from", line.start), ("to", line.to)):
            if bus not in numbers:
                raise InputError(f"network.lines[{row}].{key}: there is no bus `{bus}`; {suggest(bus, list(numbers))}")
    shares = np.array([bus.load_share for bus in keys.buses.values()])
    limits = keys.rating_scale * np.array([line.limit or np.inf for line in keys.lines])
    return Network(
        buses=tuple(numbers),
        shares=shares / (shares.sum() or 1.0),
        fixed_loads=0 * shares,
        ends=np.array([(numbers[line.start], numbers[line.to]) for line in keys.lines], dtype=np.intp).reshape(-1, 2),
        reactance=np.array([line.reactance or np.nan for line in keys.lines]),
        shift=np.zeros(len(limits)),
        least=-limits,
        most=limits,
    )
