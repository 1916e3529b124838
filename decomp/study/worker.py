"""Solve one cell in a process of its own, so that its memory is its own and its crash ends nothing else."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass, field
from pathlib import Path

from decomp.errors import DecompError
from decomp.study.grid import Cell

OVERTIME_SECONDS = 300
"""How long past its time limit a cell may take to read its inputs and write its result."""


@dataclass(frozen=True)
class Finished:
    files: dict[str, bytes] = field(default_factory=dict)
    """What `--out` would hold."""
    error: str | None = None


def run_cell(cell: Cell, time_limit: float | None) -> Finished:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        order = {"path": str(cell.path), "labels": cell.labels, "overrides": cell.overrides, "folder": folder}
        command = [sys.executable, "-c", "from decomp.study.worker import main; main()"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment) as process:
            assert process.stdin is not None
            try:
                process.stdin.write(json.dumps(order).encode() + b"\n")
                process.stdin.flush()
                process.wait(time_limit and time_limit + OVERTIME_SECONDS)
            except subprocess.TimeoutExpired:
                return Finished(error=f"still running {OVERTIME_SECONDS} s past its time limit")
            finally:
                process.kill()
        if process.returncode:
            log.seek(0)
            text = log.read().decode(errors="replace").strip()
            return Finished(error=text[-2000:] or f"the process ended with code {process.returncode}")
        return Finished({path.name: path.read_bytes() for path in Path(folder).iterdir()})


def _end_with_parent() -> None:
    """A cell that outlived its study would take the cores from the next one."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    from decomp.api import solve

    order = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        solve(Cell(Path(order["path"]), order["labels"], order["overrides"]).load()).save(order["folder"])
    except DecompError as error:
        print(error, flush=True)
        os._exit(1)
    os._exit(0)  # a solver that ignored its time limit may still be running
