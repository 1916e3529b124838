"""How long small jobs take from the command line, beside another checkout of this project."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import typer

ROOT = Path(__file__).parents[1]
CASE = str(ROOT / "configs" / "utility-base.yaml")
JOBS = {
    "A run": (["run", CASE, "--no-track"], 7),
    "With --out": (["run", CASE, "--no-track", "--out", "out"], 7),
    "With a new MLflow store": (["run", CASE], 3),
    "The paper's study": (["study", str(ROOT / "experiments" / "paper.yaml"), "--out", "out"], 1),
}
"""Each job's arguments, and how often it is timed."""


def seconds(checkout: Path, arguments: list[str]) -> float:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("MLFLOW_", "PYTHONDONT"))}
    environment = inherited | {"PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "decomp", *arguments]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - began


def main(other: Path) -> None:
    """Print the median wall times of this checkout and of OTHER, which take turns in the same Python."""
    if not (other / "decomp").is_dir():
        raise typer.BadParameter(f"{other} is no checkout; make one with `git worktree add {other} COMMIT`")
    for checkout in (ROOT, other):
        seconds(checkout, JOBS["With --out"][0])  # compiles the bytecode
    for job, (arguments, repeats) in JOBS.items():
        pairs = [(seconds(ROOT, arguments), seconds(other, arguments)) for _ in range(repeats)]
        ours, theirs = map(statistics.median, zip(*pairs, strict=True))
        print(f"{job}: {ours:.2f} s against {theirs:.2f} s, a ratio of {ours / theirs:.2f}", flush=True)


if __name__ == "__main__":
    typer.run(main)
