"""What all assets have in common: a name, a bus, and any sizes that are chosen."""

from typing import Annotated, NamedTuple

from pydantic import WithJsonSchema

from decomp.core.schema import Section
from decomp.site.case.schema.capital import Capital

MAIN_BUS, MAIN_BATTERY = "", "battery"
"""A site without a network is one bus, which needs no name."""
BATTERY_SIZES = ("power_capacity", "energy_capacity")
NameOrNumber = Annotated[str, WithJsonSchema({"type": ["string", "integer"]})]
"""MATPOWER's buses have numbers, which are read as text."""


class Size(NamedTuple):
    """One row of a case's table of sizes."""

    asset: str
    least: float
    most: float | None
    daily_cost: float
    """Of each unit that is added to what exists."""
    cost_term: str
    existing: float = 0.0
    is_energy: bool = False
    capital: Capital | None = None
    price: float = 0.0
    """Of buying one unit, where there is a `capital`."""


class Asset(Section):
    """A section of the config that gives or takes power. Its key is its name."""

    bus: NameOrNumber = MAIN_BUS
    """The bus of the `network` at which it stands."""

    def sizes(self, name: str) -> dict[str, Size]:
        """Those that are chosen for it, by names that no other size has."""
        return {}


def at_bus(name: str, bus: str) -> str:
    """The name of something that each bus has, such as its unserved power."""
    return name if bus == MAIN_BUS else f"{name}.{bus}"


def of_battery(name: str, battery: str) -> str:
    """The name of something that each battery has, such as its charge."""
    return name if battery == MAIN_BATTERY else f"{name}.{battery}"
