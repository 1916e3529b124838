"""The `decomp` command. Only its arguments are declared here, so that `--help` is quick."""

import gc
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Annotated, Any

import typer

from decomp.cli.startup import quick_imports, version
from decomp.core.errors import DecompError, InputError

app = typer.Typer(
    help="Size a battery with unit commitment, and get a checked plan with a proven bound.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Config = Annotated[Path, typer.Argument(help="The case, as YAML, or any file of an SMPS problem.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted config key. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the report, result, schedules and plots here.")]
NoTrack = Annotated[bool, typer.Option("--no-track", help="Do not log to MLflow.")]


Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE", help="Run a Python file with a method, a cut rule or a model. Repeatable."
    ),
]


def _load(
    config: Path, settings: list[str] | None, plugins: list[Path] | None, keys: dict[str, Any] | None = None
) -> Any:
    """`keys` are those that options stand for."""
    from decomp.sources.loading import load_case

    asked = [f"{key}={value}" for key, value in (keys or {}).items() if value is not None]
    return load_case(config, [*(settings or []), *asked], plugins=plugins or ())


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bess-decomp {version()}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """The options that come before a command."""


@app.command()
def init(
    file: Annotated[Path | None, typer.Argument(help="A meter file to take the load from.")] = None,
    out: Annotated[Path, typer.Option(metavar="CONFIG", help="The config to write.")] = Path("case.yaml"),
) -> None:
    """Write a commented config to start from."""
    from decomp.cli import starting

    starting.init(file, out)


@app.command()
def examples(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")] = Path("configs"),
) -> None:
    """Copy the example cases that the manual uses."""
    from decomp.cli.copying import copy_examples

    copy_examples(out)


@app.command()
def run(
    config: Config,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    no_track: NoTrack = False,
    saving: Annotated[bool, typer.Option("--saving", help="Also report the saving against today's site.")] = False,
    near: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Also find the sizes within this share of the best cost.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")] = False,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to keep it. Default: in --out, else NAME.checkpoint.npz.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Solve one case."""
    with quick_imports(plots=bool(out)):
        from decomp.cli import solving

    case = _load(config, settings, plugins, {"analysis.saving": saving or None, "analysis.near_optimal": near})
    raise typer.Exit(solving.run(case, solving.Output(as_json, out, not no_track), checkpoint, resume))


@app.command()
def sensitivity(
    config: Config,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    no_track: NoTrack = False,
    spread: Annotated[
        float | None, typer.Option(metavar="SHARE", help="How far each figure is moved, both ways. Default: 0.2.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Size a site, and show how the sizes and their value move with prices, the tariff and the discount rate."""
    with quick_imports(plots=bool(out)):
        from decomp.cli import solving

    case = _load(config, settings, plugins, {"analysis.sensitivity": spread})
    raise typer.Exit(solving.sensitivity(case, solving.Output(as_json, out, not no_track)))


@app.command()
def compare(
    config: Config,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    no_track: NoTrack = False,
    plugins: Plugins = None,
) -> None:
    """Solve a case by decomposition and as a monolith, side by side."""
    with quick_imports(plots=bool(out)):
        from decomp.cli import solving

    raise typer.Exit(solving.compare(_load(config, settings, plugins), solving.Output(as_json, out, not no_track)))


@app.command()
def evaluate(
    config: Config,
    power: Annotated[float | None, typer.Option(min=0, help="C_b, in the case's unit.")] = None,
    energy: Annotated[float | None, typer.Option(min=0, help="E_b, in the case's unit.")] = None,
    capacities: Annotated[
        list[str] | None, typer.Option("--capacity", metavar="NAME=SIZE", help="Any other size. Repeatable.")
    ] = None,
    result: Annotated[Path | None, typer.Option(help="Take the sizes from a saved result.")] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    no_track: NoTrack = False,
    horizon: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Also simulate a controller that plans so far ahead.")
    ] = None,
    forecast: Annotated[
        str | None, typer.Option(metavar="KIND", help="The controller's forecast: like_day (default) or truth.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Replay given sizes on a case: cost, saving against today's site, and unserved energy."""
    with quick_imports(plots=bool(out)):
        from decomp.cli import solving

    has_named_batteries = any(own.startswith("power_capacity.") for own in capacities or ())
    if has_named_batteries and (power, energy, result) == (None, None, None):
        power = energy = 0.0
    if (power is None) != (energy is None) or (result is None) == (power is None):
        raise InputError("give either both --power and --energy, or --result")
    controller = {"analysis.controller.horizon_hours": horizon, "analysis.controller.forecast": forecast}
    case, output = _load(config, settings, plugins, controller), solving.Output(as_json, out, not no_track)
    raise typer.Exit(solving.evaluate(case, output, result or (power or 0.0, energy or 0.0), capacities or []))


@app.command()
def check(config: Config, settings: Settings = None, as_json: AsJson = False, plugins: Plugins = None) -> None:
    """Read and validate a case, without solving it."""
    from decomp.cli import checking

    checking.check(_load(config, settings, plugins), as_json)


@app.command()
def export(
    config: Config,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")] = Path("smps"),
    settings: Settings = None,
    plugins: Plugins = None,
) -> None:
    """Write a case as SMPS files, for other solvers."""
    from decomp.api import write_smps

    print(f"Wrote {', '.join(map(str, write_smps(_load(config, settings, plugins), out)))}.")


@app.command()
def study(
    study: Annotated[Path, typer.Argument(help="The study, as YAML.", show_default=False)],
    settings: Settings = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the tables and plots here.")] = None,
    report_only: Annotated[bool, typer.Option("--report-only", help="Run nothing; report from MLflow.")] = False,
    plugins: Plugins = None,
) -> None:
    """Run a grid of cases and methods. Finished cells are skipped."""
    with quick_imports():
        from decomp.cli import studying

    raise typer.Exit(studying.study(study, settings or [], as_json, out, report_only, plugins or []))


@app.command()
def ui(port: Annotated[int, typer.Option(min=1, max=65535, help="The port on loopback.")] = 5000) -> None:
    """Open MLflow's UI on the runs."""
    from decomp.cli import serving

    serving.serve(port)


def main() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        app(prog_name="decomp")
    except (DecompError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        _leave(2 if isinstance(error, InputError) else 1)
    except SystemExit as leaving:
        _leave(int(leaving.code or 0) if leaving.code in (None, 0, 2, 3) else 1)


def _leave(code: int) -> None:
    """Python would wait for, or crash in, a solver that has not yet noticed that it should stop."""
    if any(thread.name.startswith("decomp-") for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    gc.freeze()  # or Python would search all modules for garbage on its way out
    sys.exit(code)
