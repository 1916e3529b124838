"""The methods that a config may name: the built-in ones, and those that the user has registered.

A config only ever holds a name, so reading someone else's never runs code.
"""

import hashlib
import inspect
import re
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from decomp.errors import InputError

BUILT_IN = ("auto", "monolithic", "benders", "lagrangian")
REGISTERED: dict[str, Callable[[Any, Any], object]] = {}


def register_method(name: str, method: Callable[[Any, Any], object]) -> None:
    """Let `solver.method` and a study's `methods` name a function `method(program, bounds)`.

    It is given a `decomp.Program` and a `decomp.Bounds`. Registering a name again replaces its method.
    """
    if name in BUILT_IN or not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name)):
        raise InputError(
            f"register_method: {name!r} cannot name a method; use up to 40 lower-case letters, digits, `_` and `-`, "
            f"beginning with a letter, and none of: {', '.join(BUILT_IN)}"
        )
    if not callable(method):
        raise InputError(f"register_method: `{name}` needs a function that takes (program, bounds)")
    REGISTERED[name] = method


def require_known(name: str) -> str:
    if name not in (*BUILT_IN, *REGISTERED):
        raise ValueError(
            f"must be one of {', '.join([*BUILT_IN, *REGISTERED])}; for a method of your own, name its file with "
            "--plugin, or call decomp.register_method first"
        )
    return name


def load_plugin(path: Path) -> None:
    """Run a Python file that registers methods. Like a script, it may import the files beside it."""
    if not path.is_file():
        raise InputError(f"--plugin {path}: there is no such file; name the Python file that registers the method")
    before = dict(REGISTERED)
    sys.path.append(str(path.resolve().parent))
    runpy.run_path(str(path.resolve()))
    if before == REGISTERED:
        raise InputError(f"--plugin {path}: registers no method; call decomp.register_method at its top level")


def pickled(name: str) -> bytes | None:
    """A registered method in a form that another process can run, even if it was defined in a script."""
    import cloudpickle

    try:
        return cloudpickle.dumps(REGISTERED[name]) if name in REGISTERED else None
    except Exception as error:  # pickling raises whatever the objects do
        raise InputError(
            f"the method `{name}` cannot be sent to a study's processes ({error}); "
            "open files and solver models inside the function, not outside it"
        ) from None


def fingerprint(name: str) -> str | None:
    """A hash that changes with the file that defines a registered method, and with its `functools.partial` options."""
    if name not in REGISTERED:
        return None
    method = REGISTERED[name]
    options = getattr(method, "args", ()), getattr(method, "keywords", {})
    function = getattr(method, "func", method)
    try:
        source = "".join(inspect.findsource(function)[0]).encode()
        state = repr([function.__qualname__, options, inspect.getclosurevars(function).nonlocals]).encode()
    except (OSError, TypeError, AttributeError):  # it is an object, or was typed at a prompt
        source, state = pickled(name) or b"", b""
    return hashlib.sha256(source + state).hexdigest()
