"""Units of power, energy and price."""

import re
import unicodedata
from typing import Literal

from decomp.core.errors import InputError
from decomp.core.schema import Section

WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
_POWERS = {name.lower(): name for name in WATTS}
_JOULES = {"J": "Wh", "kJ": "kWh", "MJ": "MWh", "GJ": "GWh"}
"""Each is a 3,600th of the other."""
_QUANTITY = r"(?P<power>[kMG]?W)(?P<hours>h)?"
_UNIT = re.compile(rf"(?:(?P<money>[^\s/(\[_\d]{{1,6}})(?: ?/ ?|[ _]per[ _]))?{_QUANTITY}", re.IGNORECASE)
_IN_NAME = re.compile(rf"(?<![^\W_]){_UNIT.pattern}(?![^\W_]|_per|/)", re.IGNORECASE)
_SPELLINGS = {
    r"kilo(?=watt)|к(?=вт)": "k",
    r"mega(?=watt)|м(?=вт)": "M",
    r"watt[- ]?(?:hours?|stunden?)|вт ?[·*⋅.-]? ?(?:ч|год)\b|(?<=[kM])W[·*⋅.]h": "Wh",
    r"watts?|вт": "W",
    r"(?<=\b[kMG])[ _-](?=W ?h?\b)|(?<=\bW) (?=h\b)|(?<=[kMG]W)[ -](?=h\b)": "",  # k Wh is no Wh
    r"(?<=[^\x00-\x7f万千萬])(?=[kM]?Wh?\b)": " ",  # Chinese and Japanese have no spaces, and 万kW is no kW
}
_SIGNS = {"€": "eur", "euro": "eur", "$": "usd", "us$": "usd", "£": "gbp"}
_HUNDREDTHS = ("c", "ct", "cts", "cent", "cents", "¢", "p", "pence", "rp", "öre", "øre")


class Units(Section):
    power: Literal["W", "kW", "MW", "GW"] = "kW"
    """The unit of every power. Energy is this unit times hours."""
    currency: str | None = None
    """The unit of every cost, such as EUR, USD or cent."""


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text)) or text in _JOULES


def is_bare_unit(cell: str) -> bool:
    """A unit with nothing beside it but brackets."""
    return is_unit(cell.strip("[]()"))


def is_energy(unit: str | None) -> bool:
    found = _UNIT.fullmatch((unit or "").strip())
    return unit in _JOULES or bool(found and found["hours"] and not found["money"])


def unit_in(name: str) -> str | None:
    """The unit that a column's name states, as in `Usage (kWh)`."""
    name = unicodedata.normalize("NFKC", name)
    for spelling, symbol in _SPELLINGS.items():
        name = re.sub(spelling, symbol, name, flags=re.IGNORECASE)
    found = _IN_NAME.search(name)
    if not found:
        return next((joules for joules in _JOULES if f"[{joules}]" in name or f"({joules})" in name), None)
    unit = _POWERS[found["power"].lower()] + ("h" if found["hours"] else "")
    return f"{found['money']}/{unit}" if found["money"] else unit


def factor(unit: str, units: Units, step_hours: float, *, is_price: bool) -> float:
    """What turns figures in `unit` into the case's. An energy means energy per step."""
    if unit in _JOULES and not is_price:
        return factor(_JOULES[unit], units, step_hours, is_price=False) / 3600
    found = _UNIT.fullmatch(unit.strip())
    if not found or bool(found["money"]) != is_price or (is_price and not found["hours"]):
        examples = "EUR/MWh, USD/kWh or ct/kWh" if is_price else "W, kW, MW, Wh, kWh or MWh"
        raise InputError(f"unit: `{unit}` does not fit this series; use one such as {examples}")
    size = WATTS[_POWERS[found["power"].lower()]] / WATTS[units.power]
    if is_price:
        return _exchange(found["money"], units.currency) / size
    return size / step_hours if found["hours"] else size


def _exchange(money: str, currency: str | None) -> float:
    given, own = (_SIGNS.get(name.lower(), name.lower()) for name in (money, currency or ""))
    if given in _HUNDREDTHS or own in _HUNDREDTHS:
        return 1.0 if given in _HUNDREDTHS and own in _HUNDREDTHS else 0.01 if given in _HUNDREDTHS else 100.0
    if own and given != own and not (money == "$" and own.endswith("d")):
        raise InputError(f"unit: prices are in {money} but the case is in {currency}; convert with `scale` instead")
    return 1.0
