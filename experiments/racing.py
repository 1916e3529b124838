"""Time contenders one at a time, each in a new process: its memory is then its own, and its crash ends nothing else."""

import multiprocessing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import decomp

GRACE = 60.0
"""Seconds for building a model, and for a solver that overruns its limit."""


@dataclass(frozen=True)
class Timed:
    status: str
    seconds: float
    objective: float | None = None
    method: str = ""
    memory_mb: float | None = None
    gap: float | None = None

    @classmethod
    def of(cls, result: decomp.Result) -> "Timed":
        return cls(result.status, result.seconds, result.objective, result.method, result.peak_memory_mb, result.gap)


def _send(pipe: Connection, contender: Callable[..., Timed], *arguments: Any) -> None:
    pipe.send(contender(*arguments))


def alone(contender: Callable[..., Timed], *arguments: Any, limit: float) -> Timed:
    """Call `contender(*arguments, limit)`."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=_send, args=(theirs, contender, *arguments, limit))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(limit + GRACE) else Timed("time_limit", limit)
    except EOFError:
        return Timed("failed", float("nan"))
    finally:
        process.kill()


def require_agreement(name: str, runs: Mapping[str, Timed], gap: float) -> None:
    optima = [run.objective for run in runs.values() if run.status == "optimal" and run.objective is not None]
    if optima and max(optima) - min(optima) > 2 * gap * abs(min(optima)):
        raise decomp.AuditError(f"{name}: the optima differ: {runs}")
