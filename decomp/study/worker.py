"""Solve each cell in a process of its own, so that its memory is its own and its crash ends nothing else.

Importing takes longer than solving a small cell. So on Linux one server imports everything, and forks for each cell.
`multiprocessing` would do the same, but it runs the user's script again in every process.
"""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import closing, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import NoReturn, Self

from decomp.core.errors import DecompError
from decomp.engine import registry
from decomp.engine.settings import SolverSettings
from decomp.study.grid import Cell

OVERTIME_SECONDS = 300
"""How long past its time limit a cell may take to read its inputs and write its result."""


@dataclass(frozen=True)
class Task:
    cell: Cell
    time_limit: float | None
    code: dict[registry.Entry, bytes]
    """That of the user's method, cut rules and models."""

    @classmethod
    def of(cls, cell: Cell, settings: SolverSettings) -> Self:
        entries = [*settings.own_code, *(registry.Entry("model", name) for name in registry.MODELS)]
        return cls(cell, settings.time_limit, {entry: registry.pickled(entry) for entry in entries})


@dataclass(frozen=True)
class Finished:
    files: dict[str, bytes] = field(default_factory=dict)
    """What `--out` would hold."""
    error: str | None = None


class CellRunner:
    def __init__(self) -> None:
        self._server: subprocess.Popen[bytes] | None = None

    def run(self, task: Task) -> Finished:
        with tempfile.TemporaryDirectory() as scratch:
            folder, log = Path(scratch, "out"), Path(scratch, "log")
            log.touch()
            if (code := self._exit_code(task, folder, log)) is None:
                return Finished(error=f"still running {OVERTIME_SECONDS} s past its time limit")
            if code:
                text = log.read_text(errors="replace").strip()
                return Finished(error=text[-2000:] or f"the process ended with code {code}")
            return Finished({path.name: path.read_bytes() for path in folder.iterdir()})

    def _exit_code(self, task: Task, folder: Path, log: Path) -> int | None:
        """None if the cell was ended for running over its time."""
        server = self._server = self._server or _start_server(log)
        assert server.stdin and server.stdout
        watchdog = threading.Timer((task.time_limit or 0) + OVERTIME_SECONDS, server.kill)
        if task.time_limit:
            watchdog.start()
        try:
            with suppress(BrokenPipeError):  # a server that is gone gives no reply
                server.stdin.write(pickle.dumps((task, folder, log)))
                server.stdin.flush()
            reply = server.stdout.readline()
            is_overdue = watchdog.finished.wait(0 if reply else 0.1)
        finally:
            watchdog.cancel()
        if reply and not is_overdue:
            return int(reply)
        code = server.wait()
        self.close()
        return None if is_overdue else code

    def close(self) -> None:
        if server := self._server:
            self._server = None
            with suppress(BrokenPipeError), server:  # closing its input also ends the cell that it runs
                server.kill()


def run_alone(task: Task) -> Finished:
    with closing(CellRunner()) as runner:
        return runner.run(task)


def _start_server(log: Path) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-c", "from decomp.study.worker import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with log.open("ab") as errors:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, env=environment)


def serve() -> None:
    """Read tasks from standard input, and answer each with its exit code."""
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for module in (
        "decomp.api",
        "decomp.sources.site_program",
        "decomp.results.report.plots",
        "decomp.results.report.pages",
        "scipy.optimize",
        "scipy.sparse.csgraph",
    ):
        import_module(module)
    gc.freeze()  # or each cell would copy the pages that it searches for garbage

    with suppress(EOFError):
        while True:
            order = pickle.load(sys.stdin.buffer)
            if sys.platform != "linux":  # elsewhere forking is missing or unsafe, so a server solves one cell
                _solve(*order)
            if not (child := os.fork()):
                replies.close()
                _solve(*order)
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=replies, flush=True)


def _solve(task: Task, folder: Path, log: Path) -> NoReturn:
    from decomp.api import solve
    from decomp.results.writing import save

    code = 1
    try:
        for stream in (1, 2):
            os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
        threading.Thread(target=_end_with_study, daemon=True).start()
        registry.restore(task.code)
        save(solve(task.cell.load()), folder, with_workbook=False)
        code = 0
    except DecompError as error:
        print(error, file=sys.stderr, flush=True)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)  # a solver that ignored its time limit may still be running


def _end_with_study() -> None:
    """A cell that outlived its study would take the cores from the next one."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)
