"""What the reader is asked for, and what it asks back."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from decomp.core.errors import InputError
from decomp.series.keys import SeriesFile


@dataclass(frozen=True)
class Request:
    spec: SeriesFile
    folder: Path
    role: Literal["load", "power", "price"]
    step: int | None = None
    """The case's, in seconds, if the config sets one."""
    is_strict: bool = False
    """Whether a fault that `fill` would hide is an error, and no warning."""


class Undecided(InputError):
    """An error that setting one key of the series mends, so that `decomp init` can ask for it."""

    def __init__(self, message: str, key: str = "", options: Sequence[str] = (), column: str = "") -> None:
        super().__init__(message)
        self.key, self.options = key, list(options)
        self.column = column
        """For `where`, the column that holds the options."""


def as_yaml(value: str | Sequence[str]) -> str:
    """A name, or several, as the user can paste them into a config."""
    if not isinstance(value, str):
        return as_yaml(value[0]) if len(value) == 1 else f"[{', '.join(map(as_yaml, value))}]"
    is_plain = re.fullmatch(r"[^\W\d][\w ./+-]*(?<! )", value) and not re.fullmatch(
        r"(?i)y|n|yes|no|on|off|true|false|null", value
    )
    return value if is_plain else json.dumps(value, ensure_ascii=False)
