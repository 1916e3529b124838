"""Whether the battery can ever charge, and so what it may hold at the start."""

from typing import Literal

from decomp.site.case.case import Case
from decomp.site.case.schema import Battery

NEVER_CHARGES = (
    "battery.charge_from is `renewables`, and the site has none that produce, so the battery can never charge"
)


def never_charges(case: Case, battery: Battery) -> bool:
    """Whether the data prove it, whatever the sizes. Sun in a scenario that is left out could have charged it."""
    keys = [f"renewables.{name}" for name in case.config.renewables]
    keys += [f"sized_renewables.{name}.profile" for name in case.config.sized_renewables]
    return battery.charge_from == "renewables" and not any(case.whole_series[key].any() for key in keys)


def starting_share(case: Case, battery: Battery) -> float | Literal["cyclic"]:
    """A cyclic start would hand a battery that never charges any energy that it likes, so it begins at its floor."""
    return battery.min_soc if battery.start == "cyclic" and never_charges(case, battery) else battery.start
