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
from typing import Any

import numpy as np

from decomp.errors import InputError
from decomp.program import Program

FORMAT_VERSION = 1
SHORTEST_INTERVAL = 2.0
"""In seconds. Where writing is slow the interval grows, so that it takes a fiftieth of the run at most."""
State = dict[str, Any]


class Checkpoint:
    def __init__(self, path: Path, inputs: str) -> None:
        self.path, self._inputs = path, inputs
        self._layout = ""
        self._due = time.perf_counter() + SHORTEST_INTERVAL
        self._is_ours = False

    def attach(self, program: Program, cost_scale: float) -> None:
        """Saved arrays mean something only for the same columns in the same scale."""
        template = program.template
        parts = (
            np.array([template.width, program.scenarios]),
            template.integer,
            program.first_stage,
            np.log2([cost_scale]),
        )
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
            self._due = time.perf_counter() + max(SHORTEST_INTERVAL, 50 * (time.perf_counter() - began))

    def read(self) -> State:
        remedy = "delete it, or run without --resume"
        try:
            with zipfile.ZipFile(self.path) as archive:
                if archive.testzip() or any(part.compress_type for part in archive.infolist()):
                    raise ValueError("its content does not match its checksums")
            with np.load(self.path, allow_pickle=False) as arrays:
                state = {name: arrays[name] for name in arrays.files}
            if (version := int(state["format_version"])) == FORMAT_VERSION:
                inputs, layout = str(state["inputs"]), str(state["layout"])
                if sorted(state) != sorted([*state["names"].tolist(), "names", "format_version", "inputs", "layout"]):
                    raise ValueError("parts of it are missing")
        except (
            OSError,
            ValueError,
            KeyError,
            TypeError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise InputError(f"{self.path}: is damaged, or no checkpoint ({error}); {remedy}") from None
        if version != FORMAT_VERSION:
            raise InputError(f"{self.path}: has format version {version}; upgrade bess-decomp to open it")
        if (inputs, layout) != (self._inputs, self._layout):
            raise InputError(f"{self.path}: is the checkpoint of another case, or of other inputs; {remedy}")
        self._is_ours = True
        return state

    def discard(self) -> None:
        if self._is_ours:
            with suppress(OSError):  # one that stays is still valid
                self.path.unlink()
