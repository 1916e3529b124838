"""`decomp examples`."""

from importlib import metadata
from pathlib import Path

from decomp.core.errors import DecompError, InputError


def copy_examples(folder: Path) -> None:
    files = {folder / file.name: file.read_bytes() for file in _shipped()}
    changed = [target for target, content in files.items() if target.exists() and target.read_bytes() != content]
    if changed:
        raise InputError(f"{changed[0]}: differs from the example and would be lost; name another folder with --out")
    folder.mkdir(parents=True, exist_ok=True)
    for target, content in files.items():
        target.write_bytes(content)
    print(f"Wrote {len(files)} example files to {folder}.")


def _shipped() -> list[Path]:
    """The repository's `configs/`, which a wheel installs as data beside the package."""
    checkout = Path(__file__).parents[2]
    if (checkout / "pyproject.toml").is_file():
        files = list((checkout / "configs").glob("*"))
    else:
        listed = metadata.files("bess-decomp") or []
        files = [Path(str(file.locate())) for file in listed if file.parent.match("share/bess-decomp")]
    if not (files := [file for file in files if file.is_file()]):
        raise DecompError("the examples are not installed; install bess-decomp again, into a virtual environment")
    return files
