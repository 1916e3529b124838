"""`decomp --version`."""

import tomllib
from importlib import metadata
from pathlib import Path


def version() -> str:
    try:
        return metadata.version("bess-decomp")
    except metadata.PackageNotFoundError:  # a checkout that is run without being installed
        project = Path(__file__).parents[2] / "pyproject.toml"
        return tomllib.loads(project.read_text("utf-8"))["project"]["version"]
