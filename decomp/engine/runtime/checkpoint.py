"""A run's state on disk: plain arrays in an `.npz` file, so that loading one never runs code."""

import hashlib
import os
import time
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from decomp.core.errors import InputError
from decomp.engine.program import Program
from decomp.engine.runtime.bounds import Bounds
from decomp.engine.runtime.progress import Notes
from decomp.engine.runtime.statistics import Statistics

FORMAT_VERSION = 1
SHORTEST_INTERVAL = 2.0
"""In seconds."""
WRITING_SHARE = 0.02
"""Where writing is slow the interval grows, so that it takes this share of the run at most."""
REMEDY = "delete it, or run without --resume"
State = dict[str, Any]
_DAMAGE = OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


class Resumable(Protocol):
    """A method that keeps more than its plan and bound in a checkpoint."""

    def checkpoint_state(self) -> State: ...


class Checkpoints:
    """Saves and resumes a run. Without a `file` it does nothing."""

    def __init__(self, bounds: Bounds, statistics: Statistics, notes: Notes) -> None:
        self._bounds, self._statistics, self._notes = bounds, statistics, notes
        self._method: Resumable | None = None
        self._has_method_state = True
        self.file: CheckpointFile | None = None
        self.resumed: State = {}
        """What the run was resumed from."""

    def include(self, method: Resumable) -> None:
        self._method = method

    def keep_only_plan_and_bound(self) -> None:
        self._has_method_state, self.resumed = False, {}

    def save_if_due(self) -> None:
        if self.file and self.file.is_due and not self._bounds.closed:
            self.save()

    def save(self) -> None:
        if not self.file:
            return
        bounds, (upper, plan) = self._bounds, self._bounds.best
        state = {"lower": bounds.lower, "upper": upper, "gap": bounds.gap, "iterations": self._statistics.iterations}
        own = self._method.checkpoint_state() if self._method and self._has_method_state else {}
        try:
            self.file.write(state | own | {"plan": () if plan is None else plan})
        except OSError as error:
            self._notes.add(f"A checkpoint could not be written ({error.strerror}).")

    def open(self, file: "CheckpointFile", program: Program, *, resume: bool) -> bool:
        """True if the run was resumed. A second attempt keeps the first one's file, but may have another scale."""
        is_first, self.file = self.file is None, self.file or file
        self.file.attach(program, abs(self._bounds.cost_scale))
        if not (resume and is_first):
            return False
        if not self.file.path.exists():
            self._notes.add(f"There is no checkpoint at {self.file.path}, so the run began afresh.")
            return False
        self.resumed = state = self.file.read()
        self._bounds.offer_bound(float(state["lower"]))
        self._bounds.offer_plan(state["plan"], float(state["upper"]))
        self._statistics.iterations = int(state["iterations"])
        self._notes.add(f"Resumed from the checkpoint of round {self._statistics.iterations}.")
        return True

    def close(self, *, is_solved: bool) -> list[str]:
        """Remove the file of a solved problem. Returns a note on one that stays."""
        if self.file and is_solved:
            self.file.discard()
        elif self.file and self.file.path.exists():
            return [f"--resume goes on from {self.file.path.name}."]
        return []


class CheckpointFile:
    def __init__(self, path: Path, inputs: str) -> None:
        self.path, self._inputs = path, inputs
        self._layout = ""
        self._due = time.perf_counter() + SHORTEST_INTERVAL
        self._is_ours = False

    def attach(self, program: Program, cost_scale: float) -> None:
        """Saved arrays mean something only for the same columns in the same scale."""
        shape = np.array([program.template.width, program.scenarios])
        parts = shape, program.template.integer, program.first_stage, np.log2([cost_scale])
        self._layout = hashlib.sha256(b"".join(part.astype("<i8").tobytes() for part in parts)).hexdigest()

    @property
    def is_due(self) -> bool:
        return time.perf_counter() >= self._due

    def write(self, state: Mapping[str, Any]) -> None:
        """The file is whole at every moment, since a finished one takes its place."""
        began, draft = time.perf_counter(), self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex[:8]}")
        header = {
            "names": list(state),
            "format_version": FORMAT_VERSION,
            "inputs": self._inputs,
            "layout": self._layout,
        }
        content: State = {**header, **state}
        try:
            with draft.open("wb") as file:
                np.savez(file, **content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
            self._is_ours = True
        finally:
            with suppress(OSError):
                draft.unlink()
            self._due = time.perf_counter() + max(SHORTEST_INTERVAL, (time.perf_counter() - began) / WRITING_SHARE)

    def is_for_inputs(self) -> bool:
        """Whether the file exists and is of this case, whatever the model's layout."""
        return self.path.exists() and str(self._state()["inputs"]) == self._inputs

    def read(self) -> State:
        state = self._state()
        if (str(state["inputs"]), str(state["layout"])) != (self._inputs, self._layout):
            raise InputError(f"{self.path}: is the checkpoint of another case, or of other inputs; {REMEDY}")
        self._is_ours = True
        return state

    def _state(self) -> State:
        try:
            with zipfile.ZipFile(self.path) as archive:
                if archive.testzip() or any(part.compress_type for part in archive.infolist()):
                    raise ValueError("its content does not match its checksums")
            with np.load(self.path, allow_pickle=False) as arrays:
                state = {name: arrays[name] for name in arrays.files}
            version, header = int(state["format_version"]), ["names", "format_version", "inputs", "layout"]
            if version == FORMAT_VERSION and sorted(state) != sorted([*state["names"].tolist(), *header]):
                raise ValueError("parts of it are missing")
        except _DAMAGE as error:
            raise InputError(f"{self.path}: is damaged, or no checkpoint ({error}); {REMEDY}") from None
        if version != FORMAT_VERSION:
            raise InputError(f"{self.path}: has format version {version}; upgrade bess-decomp to open it")
        return state

    def discard(self) -> None:
        if self._is_ours:
            with suppress(OSError):  # one that stays is still valid
                self.path.unlink()
