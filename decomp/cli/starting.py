"""`decomp init`."""

from pathlib import Path

from decomp.case import load_case
from decomp.case.template import config_text
from decomp.cli.display import say, warn
from decomp.errors import InputError


def init(data: Path | None, out: Path) -> None:
    text = config_text(data, out.parent)
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; name another file with --out") from None
    try:
        warn(load_case(out).warnings)
    except InputError as error:
        warn([f"the config needs a change before it runs: {error}"])
    say(f"Wrote {out}. Its prices are examples. Next: `decomp check {out}`, then `decomp run {out} --out results`.")
