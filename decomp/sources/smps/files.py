"""From any one file of an SMPS problem to all three."""

from pathlib import Path
from typing import NamedTuple

from decomp.core.errors import InputError
from decomp.sources.smps import limits
from decomp.sources.smps.lines import read_lines

ENDINGS = {"core": (".cor", ".core"), "time": (".tim", ".time"), "stoch": (".sto", ".stoch")}
LISTING = ".smps"
_PART = {ending: part for part, endings in ENDINGS.items() for ending in endings}


class Files(NamedTuple):
    core: Path
    time: Path
    stoch: Path


def is_smps(path: Path) -> bool:
    return path.suffix.lower() in (*_PART, LISTING)


def find_files(path: Path) -> Files:
    """The fellows have the file's stem. Failing that, they are those of the one listing that names it."""
    if path.suffix.lower() == LISTING:
        return _listed(path)
    try:
        path.stat()
        beside = sorted(path.parent.iterdir())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}); check the path") from None
    found = {
        part: [file for file in beside if file.stem == path.stem and file.suffix.lower() in endings]
        for part, endings in ENDINGS.items()
    } | {_PART[path.suffix.lower()]: [path]}
    if all(len(files) == 1 for files in found.values()):
        return Files(*(files[0] for files in found.values()))
    listings = [file for file in beside if file.suffix.lower() == LISTING and _mentions(file, path.name)]
    if len(listings) == 1:
        return _listed(listings[0])
    if listings:
        raise InputError(f"{path}: is listed by {' and '.join(file.name for file in listings)}; name one of these")
    part, files = next(pair for pair in found.items() if len(pair[1]) != 1)
    if files:
        names = " or ".join(file.name for file in files)
        raise InputError(f"{path}: its {part} file could be {names}; keep one, or list the three in an .smps file")
    wanted = path.stem + ENDINGS[part][0]
    raise InputError(f"{path}: has no {part} file beside it; add {wanted}, or list the three in an .smps file")


def _names(listing: Path) -> list[str]:
    lines = map(str.strip, read_lines(listing, limits.LISTING_BYTES))
    return [line for line in lines if line and not line.startswith("*")]


def _mentions(listing: Path, name: str) -> bool:
    try:
        return Path(name) in map(Path, _names(listing))
    except InputError:  # another problem's broken listing is no fault of this one
        return False


def _listed(listing: Path) -> Files:
    """Their endings tell the three apart. Where they do not, the order does."""
    paths = [listing.parent / name for name in _names(listing)]
    if len(paths) != len(ENDINGS):
        raise InputError(f"{listing}: lists {len(paths)} files; list the core, time and stoch files, one on each line")
    by_part = {_PART.get(path.suffix.lower(), "core"): path for path in paths}
    return Files(**by_part) if len(by_part) == len(ENDINGS) else Files(*paths)
