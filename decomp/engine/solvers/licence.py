"""Gurobi's environments. Each takes a licence or a Compute Server job, and serves one thread at a time."""

import io
import threading
import weakref
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from decomp.core.errors import SolverError
from decomp.engine.solvers.base import Unavailable
from decomp.engine.solvers.parameters import overrule

try:
    import gurobipy
except ImportError:
    raise Unavailable("gurobipy is not installed (pip install gurobipy)") from None

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

LICENCE_ERRORS = {10009, 10010, 10022, 10023, 10028, 10030, 10032}
"""No licence, its size limit, the network, a rejected job, the cloud, a remote worker or web licence, and security."""
_STARTING = threading.Lock()


def translated(method: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Turn Gurobi's errors into ours. With a remote licence, any call can be the one that loses it."""

    @wraps(method)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        try:
            return method(*arguments, **keywords)
        except gurobipy.GurobiError as error:
            raise (_unavailable if error.errno in LICENCE_ERRORS else _failure)(error) from None

    return call


def _unavailable(error: Any) -> SolverError:
    return Unavailable(f"Gurobi has no usable licence (error {error.errno}: {error.message})")


def _failure(error: Any) -> SolverError:
    return SolverError(f"Gurobi failed with error {error.errno}: {error.message}")


class Environments:
    """The environments of one run: one for each thread that makes models, or one `shared` by threads in turn."""

    def __init__(self, *, shared: bool) -> None:
        self.limits_reached: set[str] = set()
        self.notes: list[str] = []
        self.time_limit = float("inf")
        """The TimeLimit of gurobi.env."""
        self._by_thread: dict[int, Any] = {}
        self._shared = shared
        self._models: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
        self._lock = threading.Lock()

    def new_model(self) -> Any:
        thread = 0 if self._shared else threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = environment = _started()
            with gurobipy.Model(env=environment) as empty:
                self.notes, self.time_limit = overrule(environment, empty), empty.Params.TimeLimit
        model = gurobipy.Model(env=self._by_thread[thread])
        with self._lock:
            self._models[id(model)] = model
        return model

    def interrupt(self) -> None:
        with self._lock:
            for model in list(self._models.values()):
                with suppress(gurobipy.GurobiError):  # a server that is gone has stopped already
                    model.terminate()

    def close(self) -> None:
        """An environment keeps its licence for as long as any of its models lives."""
        with self._lock:
            for held in [*self._models.values(), *self._by_thread.values()]:
                with suppress(gurobipy.GurobiError):
                    held.dispose()
            self._models.clear()
            self._by_thread.clear()


def _started() -> Any:
    """An environment that is silent before it can print its banner."""
    environment = None
    try:
        environment = gurobipy.Env(empty=True)
        environment.setParam("OutputFlag", 0)
        with _STARTING, redirect_stdout(io.StringIO()):  # OutputFlag in gurobi.env holds while that file is read
            environment.start()
        environment.setParam("OutputFlag", 0)
    except gurobipy.GurobiError as error:
        if environment is not None:
            environment.dispose()
        raise _unavailable(error) from None
    return environment
