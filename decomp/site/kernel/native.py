"""The compiled library, and the layouts that it shares with Python. `c/site.h` explains each field."""

import ctypes
from ctypes import POINTER, c_double, c_int64, c_void_p
from functools import cache
from importlib.util import find_spec

import numpy as np

from decomp.core.arrays import Floats

MOST_OFFERS, NONE = 12, -1
FIRST, COUNT, START, END_LOW, END_HIGH, IMPORT_PRICE, DISCHARGE_PRICE, TALLY_PRICE, CAPS = range(9)
"""The columns of a period's ask."""
COST, VIOLATION, IMPORTED, DISCHARGED, TALLIED, SERIES = range(6)
"""Those of its plan."""
CONSTANT, ON_POWER, ON_ENERGY, ON_START, ON_END_LOW, ON_END_HIGH, ON_ALLOWANCE, ON_PLANTS = range(8)
"""Those of its cut."""


class CSeries(ctypes.Structure):
    _fields_ = (("first", c_void_p), ("stride", c_int64))


class COffer(ctypes.Structure):
    _fields_ = (
        *((name, CSeries) for name in ("price", "limit", "tally")),
        *((name, c_int64) for name in ("plant", "sign", "is_ruled")),
    )


class CSite(ctypes.Structure):
    _fields_ = (
        ("steps", c_int64),
        ("load", CSeries),
        ("must_take", CSeries),
        ("offers", POINTER(COffer)),
        *((name, c_int64) for name in ("offer_count", "meter", "renewables")),
        ("profiles", POINTER(CSeries)),
        ("plant_count", c_int64),
        *((name, c_double) for name in ("gain", "loss", "kept", "wear", "min_soc", "max_soc")),
        *((name, c_int64) for name in ("charges_from_renewables", "may_export")),
        *((name, c_void_p) for name in ("cap", "opens")),
        ("cap_count", c_int64),
        ("overrun", c_double),
        ("outage_steps", c_int64),
        ("outage_load", CSeries),
        ("noise", c_double),
    )


class CSizes(ctypes.Structure):
    _fields_ = (
        ("power", c_double),
        ("energy", c_double),
        ("capacities", c_void_p),
        ("penalty", c_double),
        ("needs", c_void_p),
        ("lasts", c_void_p),
    )


def series(values: Floats | float) -> CSeries:
    """It keeps its array alive, and so must itself be kept for as long as any copy of it is used."""
    array = np.ascontiguousarray(values, dtype=float).ravel()
    made = CSeries(array.ctypes.data, int(array.size > 1))
    made.array = array
    return made


def address(array: np.ndarray | None) -> int | None:
    assert array is None or array.flags.c_contiguous
    return None if array is None else array.ctypes.data


@cache
def library() -> ctypes.CDLL | None:
    """None if the package was installed without a C compiler, or the library is from other sources."""
    if not ((found := find_spec("decomp.site.kernel._kernel")) and found.origin):
        return None
    try:
        loaded = ctypes.CDLL(found.origin)
    except OSError:
        return None
    layout = ctypes.sizeof(CSite) + 1000 * (ctypes.sizeof(CSizes) + 100 * (CAPS + SERIES + ON_PLANTS))
    return loaded if loaded.layout() == layout else None


def call(name: str, site: CSite, sizes: CSizes, *arguments: np.ndarray | int) -> None:
    typed = (c_void_p(address(own)) if isinstance(own, np.ndarray) else c_int64(own) for own in arguments)
    if getattr(library(), name)(ctypes.byref(site), ctypes.byref(sizes), *typed):
        raise MemoryError("the dispatch kernel found no room for a period")
