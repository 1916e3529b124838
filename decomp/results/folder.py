"""Replace the files of a folder, all of them or none."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from decomp.core.errors import DecompError, InputError


class WriteError(DecompError, OSError):
    """A result could not be written, and its folder is as it was."""


def require_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Fail now, and not after an hour's solve, if files of these names cannot be written."""
    try:
        with _scratch(folder) as scratch:
            (scratch / "probe").write_bytes(b"probe")
        _require_files(folder, names)
    except OSError as error:
        raise InputError(f"--out {folder}: {_reason(error, folder)}; name a folder that can be written") from None


def _reason(error: OSError, folder: Path) -> str:
    """With the file at fault, unless that is the folder itself or one of our temporary ones."""
    name = str(error.filename2 or error.filename or folder)
    reason = error.strerror or str(error)
    return reason if name == str(folder) or ".decomp-" in name else f"{name}: {reason}"


@contextmanager
def replacing(folder: Path, stale: Sequence[str]) -> Iterator[Path]:
    """Yield an empty folder to write to. Its files then move to `folder`, from which the `stale` ones go."""
    try:
        with _scratch(folder) as new:
            yield new
            written = [str(file.relative_to(new)) for file in sorted(new.rglob("*")) if file.is_file()]
            _require_files(folder, [*stale, *written])
            _exchange(folder, new, written, stale)
    except OSError as error:
        raise WriteError(
            f"{folder}: the result was not written ({_reason(error, folder)}); make room there, or name another folder"
        ) from error


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """Within the folder, because only there is a move sure to need no copy."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".decomp-", dir=folder, ignore_cleanup_errors=True) as scratch:
        yield Path(scratch)


def _require_files(folder: Path, names: Iterable[str]) -> None:
    """What has the name of one of our files and is something else is the user's, and is never replaced."""
    for path in (folder / name for name in names):
        if path.exists() and not path.is_file():
            raise OSError(errno.EEXIST, "is in the way, and is not a plain file", str(path))
        if os.path.lexists(path.parent) and not path.parent.is_dir():
            raise OSError(errno.ENOTDIR, "is in the way, and is not a folder", str(path.parent))


def _exchange(folder: Path, new: Path, written: Sequence[str], stale: Sequence[str]) -> None:
    """All old files leave before a new one comes, so even a process that is killed never leaves the two mixed."""
    aside = Path(tempfile.mkdtemp(prefix=".decomp-earlier-", dir=folder))
    old = [folder / name for name in dict.fromkeys([*stale, *written]) if os.path.lexists(folder / name)]
    moves = [(path, aside / f"{number}-{path.name}") for number, path in enumerate(old)]
    # A JSON file is what marks a result as present, so it comes last.
    moves += [(new / name, folder / name) for name in sorted(written, key=lambda name: name.endswith(".json"))]
    missing = {target.parent for _, target in moves if not target.parent.exists()}
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.replace(source)  # should this fail too, the old files stay where they were put aside
        for empty in (*missing, aside):
            with suppress(OSError):
                empty.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
