"""The rules of summer time that Green Button files state, each packed into eight hexadecimal digits."""

import calendar
import datetime
from collections.abc import Callable, Sequence

import numpy as np

from decomp.core.arrays import Indices

_NO_RULE = 0xFFFFFFFF
_NORTH_AMERICA = ("360E2000", "B40E2000")


def offsets_by_rules(
    standard: int, summer: int, rules: Sequence[str], warnings: list[str]
) -> Callable[[Indices], Indices]:
    """The offset from UTC at any instant. Faulty rules leave the instants of the readings as they are."""
    try:
        changes = _changes(rules, standard) if summer else []
    except ValueError:
        is_american = all(rules) and summer == 3600 and -9 * 3600 <= standard <= -3.5 * 3600
        changes = _changes(_NORTH_AMERICA, standard) if is_american else []
        taken = "those of the US and Canada were taken" if is_american else "its clock stays on standard time"
        warnings.append(f"the file's rules for summer time cannot be read, so {taken}; set `timezone` to the site's")
    instants = np.sort(np.array(changes, dtype=np.int64) - standard - summer * (np.arange(len(changes)) % 2))
    is_southern = bool(changes) and changes[0] > changes[1]
    return lambda starts: standard + summer * ((np.searchsorted(instants, starts, "right") + is_southern) % 2)


def _changes(rules: Sequence[str], standard: int) -> list[int]:
    """When summer time begins and ends in each year."""
    packed = [int(rule, 16) for rule in rules]
    if {0, _NO_RULE} & set(packed):
        return []
    begins, ends = (rule >> 28 for rule in packed)
    # No zone from New York's to Alaska's has a southern summer.
    if (ends - begins) % 12 < 2 or (begins > ends and -9 * 3600 <= standard <= -5 * 3600):
        raise ValueError("no such summer")
    return [_change(rule, year) for year in range(1970, 2200) for rule in packed]


def _change(rule: int, year: int) -> int:
    """In seconds since 1970 on the clock that is changed."""
    month, operator, day, weekday = rule >> 28, rule >> 25 & 7, rule >> 20 & 31, rule >> 17 & 7
    if operator:  # 1 is that weekday on or after `day`, 2 to 6 are its first to fifth, and 7 is its last
        days = [
            n
            for n in range(1, calendar.monthrange(year, month)[1] + 1)
            if calendar.weekday(year, month, n) + 1 == weekday
        ]
        day = min(n for n in days if n >= day) if operator == 1 else max(days[: operator - 1])
    midnight = datetime.datetime(year, month, day, tzinfo=datetime.UTC)
    return int(midnight.timestamp()) + 3600 * (rule >> 12 & 31) + (rule & 0xFFF)
