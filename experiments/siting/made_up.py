"""A siting case for any MATPOWER file, with a made-up year of load, wind and sun."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.signal import lfilter

import decomp
from decomp.core.arrays import Floats

HOURS, PLANTS = 8760, 5
"""There are so many wind farms, and as many solar farms."""


def write_case(network: Path, folder: Path, seed: int = 1) -> Path:
    """The file's demand is the year's peak, and each plant is a tenth of that."""
    folder.mkdir(parents=True, exist_ok=True)
    config = folder / f"{network.stem}.yaml"
    keys: dict[str, object] = {"units": {"power": "MW"}, "network": {"file": str(network.resolve())}}
    config.write_text(yaml.safe_dump(keys))
    case, random, hour = decomp.load_case(config), np.random.default_rng(seed), np.arange(HOURS)
    peak, season = float(case.load.max()), np.cos(2 * np.pi * hour / HOURS)

    def weather(hours: float) -> Floats:
        kept = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=HOURS))

    load = 0.75 + 0.08 * season + 0.17 * np.cos(2 * np.pi * (hour - 17) / 24) + 0.03 * weather(48)
    daylight, wind = np.maximum(np.cos(2 * np.pi * (hour - 12) / 24) - 0.25 * season, 0), weather(12)
    shapes = {f"wind_{k}": 0.35 + 0.25 * wind + 0.2 * weather(6) for k in range(PLANTS)}
    shapes |= {f"pv_{k}": daylight * (0.75 + 0.2 * weather(24)) for k in range(PLANTS)}
    series = {name: 0.1 * peak * shape.clip(0, 1) for name, shape in shapes.items()}
    pd.DataFrame(series | {"load": peak * load / load.max()}).round(2).to_csv(folder / "year.csv", index=False)

    buses, most = random.choice(list(case.loads), len(series), replace=False).tolist(), round(0.05 * peak)
    battery = {"max_sites": 5, "fixed_cost": 300, "power_cost": 10, "energy_cost": 8, "max_power": most}
    keys |= {
        "load": {"file": "year.csv", "column": "load"},
        "renewables": {
            name: {"bus": bus, "power": {"file": "year.csv", "column": name}}
            for name, bus in zip(series, buses, strict=True)
        },
        "unserved_energy_cost": 1000,
        "scenarios": {"hours": 24},
        "battery": battery | {"max_energy": 8 * most, "charge_efficiency": 0.95, "discharge_efficiency": 0.95},
        "solver": {"gap": 1e-3},
    }
    config.write_text(yaml.safe_dump(keys, sort_keys=False))
    return config
