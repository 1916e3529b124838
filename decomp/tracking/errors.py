"""Turn the failures of an MLflow store into one error that names the store and the remedy."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from filelock import Timeout

from decomp.errors import DecompError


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
        raise StoreError(
            f"the MLflow store {without_password(uri)} cannot be used ({reason}); {_remedy(uri, cause)}"
        ) from error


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


def _remedy(uri: str, cause: BaseException) -> str:
    if not uri.startswith("sqlite"):
        return "check that it is running and lets you in, or correct MLFLOW_TRACKING_URI, or unset it to use mlflow.db"
    if isinstance(cause, Timeout) or "is locked" in str(cause):
        return "close the program that holds the lock, or set MLFLOW_TRACKING_URI to another store"
    if "not a database" in str(cause) or "malformed" in str(cause):
        return "restore the file from a backup, or move it aside to start a new store"
    return "check that its folder can be written and its disk has room, or set MLFLOW_TRACKING_URI to another store"
