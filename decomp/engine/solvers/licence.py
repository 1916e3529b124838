"""Gurobi's environments. Each takes a licence or a Compute Server job, and serves one thread at a time."""

import io
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from decomp.core.errors import SolverError
from decomp.engine.solvers.base import Unavailable

try:
    import gurobipy
except ImportError:
    raise Unavailable("gurobipy is not installed (pip install gurobipy)") from None

LICENCE_ERRORS = {10009, 10010, 10022, 10023, 10028, 10030, 10032}
"""No licence, its size limit, the network, a rejected job, the cloud, a remote worker or web licence, and security."""
ALGORITHMS = ("Method", "NodeMethod", "Crossover", "SolutionTarget", "OptimalityTarget", "ObjScale")
"""Cuts and bounds need a vertex with its duals, and a global optimum."""
TOLERANCES = ("FeasibilityTol", "OptimalityTol", "IntFeasTol", "BarConvTol")
"""They may be tightened."""
SETTINGS = {"MIPGap": "solver.gap", "MIPGapAbs": "solver.gap", "Threads": "solver.workers", "Seed": "solver.seed"}
"""Each solve sets these from a key of the config."""
_STARTING = threading.Lock()


@contextmanager
def translated() -> Iterator[None]:
    """Turn Gurobi's errors into ours. With a remote licence, any call can be the one that loses it."""
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno in LICENCE_ERRORS:
            raise _unavailable(error) from None
        raise SolverError(f"Gurobi failed with error {error.errno}: {error.message}") from None


def _unavailable(error: Any) -> SolverError:
    return Unavailable(f"Gurobi has no usable licence (error {error.errno}: {error.message})")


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
                self.notes, self.time_limit = _overrule(environment, empty), empty.Params.TimeLimit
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


def _overrule(environment: Any, model: Any) -> list[str]:
    """Put back what a user's gurobi.env may not change, as a proof rests on it. Returns the notes that say so.

    `model` is one of the environment's, because only a model tells a parameter's default.
    """
    proofs, notes = [], []
    for name in (*ALGORITHMS, *TOLERANCES, *SETTINGS):
        if (info := model.getParamInfo(name)) is None:  # an older Gurobi
            continue
        value, default = info[2], info[-1]
        if value == default or (name in TOLERANCES and value < default):
            continue
        environment.setParam(name, default)
        if name in SETTINGS:
            notes.append(f"{name} in gurobi.env was not used; set {SETTINGS[name]} instead.")
        else:
            proofs.append(f"{name} {value:g}")
    if proofs:
        notes.append(f"The proof needs Gurobi's defaults in place of {', '.join(proofs)}, which gurobi.env sets.")
    return notes
