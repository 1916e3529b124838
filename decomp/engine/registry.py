"""The code that a config may name: the built-in methods, and the user's methods, cut rules and models.

A config only ever holds a name, so reading someone else's never runs code.
"""

import hashlib
import inspect
import pickle
import re
import runpy
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

from decomp.core.errors import InputError

BUILT_IN = ("auto", "monolithic", "benders", "lagrangian")
REGISTERED: dict[str, Callable[[Any, Any], object]] = {}
CUT_RULES: dict[str, Callable[[], Any]] = {}
MODELS: dict[str, Callable[..., Any]] = {}
"""The functions that build a Pyomo model, by `file:function`."""
_TABLES: dict[str, dict[str, Any]] = {"method": REGISTERED, "cut rule": CUT_RULES, "model": MODELS}
_PLUGINS: dict[Path, dict[str, Any]] = {}
"""What each plugin that has run defines."""
PLUGIN_TEXTS: dict[Path, str] = {}
"""Their source as it was then."""


class Entry(NamedTuple):
    """The place of a user's code in the registry."""

    kind: Literal["method", "cut rule", "model"]
    name: str


def register_method(name: str, method: Callable[[Any, Any], object]) -> None:
    """Give a solution method of your own a name, which `solver.method` and a study's `methods` can then use.

    Register it before you load a case that names it. Registering a name again replaces its method.

    Args:
        name: Up to 40 lower-case letters, digits, `_` and `-`, beginning with a letter. It may not be `auto`,
            `monolithic`, `benders` or `lagrangian`.
        method: A function `method(program, bounds)`. It is given a `Program` to solve, and a `Bounds` to which it
            reports solutions and lower bounds. What it returns is ignored.

    Raises:
        InputError: The name is not allowed, or `method` cannot be called.
    """
    _require_name("register_method", Entry("method", name), BUILT_IN)
    if not callable(method):
        raise InputError(f"register_method: `{name}` needs a function that takes (program, bounds)")
    REGISTERED[name] = method


def register_cut_rule(name: str, factory: Callable[[], Any]) -> None:
    """Give a Benders cut rule of your own a name, which `solver.benders.cut_rules` can then list.

    A cut rule is an object with a method `cuts(state, point)`. Benders calls it after solving the subproblems at
    `point`, with a `Round` as `state`, and adds each `Cut` that it returns to the master problem. The cuts must be
    valid, because the lower bound rests on them. Register the rule before you load a case that names it.
    Registering a name again replaces its rule.

    Args:
        name: Up to 40 lower-case letters, digits, `_` and `-`, beginning with a letter.
        factory: A class or a function that makes the rule when it is called without arguments. It is called each
            time that Benders starts, so that no state passes from one run to the next. To set a parameter, use
            `functools.partial`.

    Raises:
        InputError: The name is not allowed, or `factory` cannot be called without arguments.
    """
    _require_name("register_cut_rule", Entry("cut rule", name))
    try:
        with suppress(ValueError):  # a compiled function may not tell its arguments
            inspect.signature(factory).bind()
    except TypeError:
        raise InputError(
            f"register_cut_rule: `{name}` needs a class or a function that makes the rule without arguments; "
            "pass MyRule and not MyRule(), and set any parameters with functools.partial"
        ) from None
    CUT_RULES[name] = factory


def _require_name(caller: str, entry: Entry, taken: tuple[str, ...] = ()) -> None:
    kind, name = entry
    if name in taken or not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name)):
        raise InputError(
            f"{caller}: {name!r} cannot name a {kind}; use up to 40 lower-case letters, digits, `_` and `-`, "
            "beginning with a letter" + (f", and none of: {', '.join(taken)}" if taken else "")
        )


def require_known(name: str) -> str:
    if name not in (*BUILT_IN, *REGISTERED):
        raise ValueError(
            f"must be one of {', '.join([*BUILT_IN, *REGISTERED])}; for a method of your own, name its file with "
            "--plugin, or call decomp.register_method first"
        )
    return name


def require_known_rule(name: str) -> str:
    if name not in CUT_RULES:
        known = f" ({', '.join(CUT_RULES)})" if CUT_RULES else ""
        raise ValueError(
            f"must be a registered cut rule{known}; name its file with --plugin, or call decomp.register_cut_rule first"
        )
    return name


def load_plugin(path: Path) -> bool:
    """Run a Python file, which like a script may import the files beside it. False if it registers nothing."""
    if not path.is_file():
        raise InputError(
            f"--plugin {path}: there is no such file; name the Python file with the method, cut rule or model"
        )
    before = {kind: dict(table) for kind, table in _TABLES.items()}
    sys.path.append(str(path.resolve().parent))
    _PLUGINS[path.resolve()] = runpy.run_path(str(path.resolve()))
    PLUGIN_TEXTS[path.resolve()] = path.read_text("utf-8", "replace")
    return before != _TABLES


def model_entry(file: Path, function: str) -> Entry:
    """A function of a file that has been run as a plugin, in this process or in the one that started it."""
    name = f"{file}:{function}"
    if file in _PLUGINS:
        if not callable(found := _PLUGINS[file].get(function)):
            raise InputError(f"model.function: {file.name} defines no function `{function}`; name one that it does")
        MODELS[name] = found
    if name not in MODELS:
        raise InputError(f"model.file: a config never runs code by itself; if you trust it, add --plugin {file}")
    return Entry("model", name)


def entries(method: str, cut_rules: Iterable[str]) -> list[Entry]:
    """The user's code that a run with these settings calls."""
    own_method = [Entry("method", method)] if method in REGISTERED else []
    return own_method + [Entry("cut rule", name) for name in cut_rules]


def pickled(entry: Entry) -> bytes:
    """Registered code in a form that another process can run, even if it was defined in a script."""
    import cloudpickle

    try:
        return cloudpickle.dumps(_TABLES[entry.kind][entry.name])
    except Exception as error:  # pickling raises whatever the objects do
        raise InputError(
            f"the {entry.kind} `{entry.name}` cannot be sent to a study's processes ({error}); "
            "open files and solver models inside the function, not outside it"
        ) from None


def restore(code: Mapping[Entry, bytes]) -> None:
    """Register what another process has pickled."""
    for (kind, name), content in code.items():
        _TABLES[kind][name] = pickle.loads(content)


def fingerprint(entry: Entry) -> str:
    """A hash that changes with the file that defines registered code, and with its `functools.partial` options."""
    code = _TABLES[entry.kind][entry.name]
    options = getattr(code, "args", ()), getattr(code, "keywords", {})
    function = getattr(code, "func", code)
    try:
        text = _class_text(function, options) if inspect.isclass(function) else _function_text(function, options)
        content = text.encode()
    except (OSError, TypeError, AttributeError):  # it is an object, or was typed at a prompt
        content = pickled(entry)
    return hashlib.sha256(content).hexdigest()


def _function_text(function: Any, options: object) -> str:
    source = "".join(inspect.findsource(function)[0])
    return source + repr([function.__qualname__, options, inspect.getclosurevars(function).nonlocals])


def _class_text(cls: type, options: object) -> str:
    """A plugin's class is known by its members: Python cannot find its file, and its pickle differs in each process."""
    members = [(name, member) for owner in cls.__mro__[:-1] for name, member in vars(owner).items()]
    sources = []
    for _, member in members:
        with suppress(OSError, TypeError):  # it is no function, or one that `dataclass` wrote
            if inspect.isfunction(function := inspect.unwrap(member)):
                sources.append(_function_text(function, options))
    if not sources:
        raise OSError("the class has no source")
    plain = int | float | str | tuple | list
    constants = [(name, member) for name, member in members if isinstance(member, plain) and name[:2] != "__"]
    return repr([cls.__qualname__, constants, sources])
