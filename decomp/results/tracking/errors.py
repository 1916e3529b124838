"""Turn the failures of an MLflow store into one error that names the store and the remedy."""

import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import Timeout

from decomp.core.errors import DecompError

_REVISION = re.compile(r"(?:schema \(found version |locate revision identified by ')(\w+)")
"""The first is MLflow's complaint. The second is Alembic's, where MLflow misses a table and tries to migrate."""


class StoreError(DecompError):
    """The MLflow store cannot be reached, read or written."""


@contextmanager
def explained(uri: str) -> Iterator[None]:
    """For a block that does nothing but use the store."""
    try:
        yield
    except DecompError:
        raise
    except Exception as error:  # each kind of store has errors of its own
        cause = _first_cause(error)
        reason = without_password(str(cause).strip().partition("\n")[0])[:200].rstrip(".") or type(cause).__name__
        reason, remedy = _other_version(uri, f"{error} {cause}") or (reason, _remedy(uri, cause))
        raise StoreError(f"the MLflow store {without_password(uri)} cannot be used ({reason}); {remedy}") from error


class ExplainedClient:
    """An MLflow client whose calls raise `StoreError`, since a store may fail at any one of them."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return explained(self._client.tracking_uri)(getattr(self._client, name))


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:\s]*):[^/\s]*@", r"\1:***@", text)


def _first_cause(error: BaseException) -> BaseException:
    """MLflow wraps a plain "Connection refused" in several layers of text."""
    while not isinstance(error, Timeout):
        earlier = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
        if not isinstance(earlier, Exception):
            break
        error = earlier
    return error


def _other_version(uri: str, message: str) -> tuple[str, str] | None:
    """The reason and the remedy for a database of another MLflow's. MLflow calls even a newer one out of date."""
    if not (found := _REVISION.search(message)):
        return None
    import mlflow
    from alembic.script import ScriptDirectory

    migrations = ScriptDirectory(str(Path(mlflow.__file__).parent / "store" / "db_migrations"))
    elsewhere = "or set MLFLOW_TRACKING_URI to another store"
    if found[1] in {"None", *(script.revision for script in migrations.walk_revisions())}:
        return (
            f"its tables are from an older MLflow than this {mlflow.__version__}",
            f"back it up and run `mlflow db upgrade {shlex.quote(without_password(uri))}`, {elsewhere}",
        )
    return (
        f"a newer MLflow than this {mlflow.__version__} has migrated it",
        f"upgrade MLflow (pip install --upgrade mlflow), {elsewhere}",
    )


def _remedy(uri: str, cause: BaseException) -> str:
    if not uri.startswith("sqlite"):
        return "check that it is running and lets you in, or correct MLFLOW_TRACKING_URI, or unset it to use mlflow.db"
    if isinstance(cause, Timeout) or "is locked" in str(cause):
        return "close the program that holds the lock, or set MLFLOW_TRACKING_URI to another store"
    if "not a database" in str(cause) or "malformed" in str(cause):
        return "restore the file from a backup, or move it aside to start a new store"
    return "check that its folder can be written and its disk has room, or set MLFLOW_TRACKING_URI to another store"
