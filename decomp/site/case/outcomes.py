"""Outcomes that each have series of their own, such as several years of weather, and the rules for weighing them."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core import limits
from decomp.core.arrays import Floats, Indices
from decomp.core.document import override
from decomp.core.errors import InputError
from decomp.core.validation import suggest, validate
from decomp.site.case.case import Case
from decomp.site.case.keys import series_specs, under
from decomp.site.case.schema import Config
from decomp.site.case.series import AlignedSeries, read_series


def read_outcomes(config: Config, folder: Path, warnings: list[str]) -> dict[str, AlignedSeries]:
    """By name, all with the same steps."""
    spec, read = config.scenarios, {}
    for key, is_set in {
        **{key: getattr(spec, key) for key in ("hours", "first", "pick", "draw")},
        "kind": spec.kind == "periods",
    }.items():
        if is_set:
            raise InputError(f"scenarios.{key}: each of the `outcomes` is one whole scenario; remove one of the two")
    if config.typical_days:
        raise InputError("typical_days: each of the `outcomes` is one whole scenario; remove one of the two")
    for name, changes in config.outcomes.items():
        own: list[str] = []
        with under(f"outcomes.{name}") if changes else nullcontext():
            read[name] = read_series(_varied(config, changes), folder, own)
        warnings += [line for line in own if line not in warnings]
    if len({len(own.series["load"]) for own in read.values()}) > 1:
        read = {name: _without_leap_day(name, own, warnings) for name, own in read.items()}
    _require_alike(read)
    steps = sum(len(own.series["load"]) for own in read.values())
    limits.require_within(steps, limits.SCENARIO_STEPS, "outcomes: their steps in all", "use fewer, or longer steps")
    return read


def _varied(config: Config, changes: dict[str, Any]) -> Config:
    known = ["start", *series_specs(config)]
    if wrong := [key for key in changes if not any(f"{key}.".startswith(f"{own}.") for own in known)]:
        raise InputError(f"{wrong[0]}: an outcome may only change a series or `start`; {suggest(wrong[0], known)}")
    document = config.model_dump(mode="json", exclude_none=True, exclude={"outcomes", "solver", "analysis"})
    return validate(Config, override(document, changes), "with its keys")


def _without_leap_day(name: str, aligned: AlignedSeries, warnings: list[str]) -> AlignedSeries:
    clock, times = aligned.clock, aligned.times
    if clock is None or (kept := ~((clock.month == 2) & (clock.day == 29))).all():
        return aligned
    warnings.append(
        f"outcomes.{name}: 29 February is left out, so that all outcomes have one length. "
        "That month pays 28/29 of any monthly charges."
    )
    series = {key: values[kept] for key, values in aligned.series.items()}
    return replace(aligned, series=series, clock=clock[kept], times=None if times is None else times[kept])


def _require_alike(read: dict[str, AlignedSeries]) -> None:
    (first_name, first), *others = read.items()
    for name, own in others:
        if own.step_minutes != first.step_minutes:
            raise InputError(
                f"outcomes.{name}: has steps of {own.step_minutes:g} minutes, and {first_name} has "
                f"{first.step_minutes:g}; set `step_minutes`"
            )
        if len(own.series["load"]) != len(first.series["load"]):
            days = [len(one.series["load"]) * one.step_minutes / 1440 for one in (own, first)]
            raise InputError(
                f"outcomes.{name}: {own.sources.get('load', {}).get('file', 'its load')} covers {days[0]:g} days, and "
                f"that of {first_name} {days[1]:g}; cut the files to one length"
            )
        if (own.clock is None) != (first.clock is None):
            raise InputError(f"outcomes.{name}: only one of this and {first_name} has dates; give the other a `start`")


def side_by_side(read: dict[str, AlignedSeries]) -> tuple[AlignedSeries, Indices, dict[str, Floats]]:
    """The whole series, each outcome's positions in them, and the series by outcome.

    Outcomes with the same dates share their positions, and the whole series are their mean. Others follow each other.
    """
    first, *others = every = list(read.values())
    series = {key: np.array([own.series[key] for own in every]) for key in first.series}
    positions = np.arange(series["load"].size).reshape(len(every), -1)
    sources = {key: _joined([own.sources[key] for own in every if key in own.sources]) for key in first.sources}
    whole = replace(first, sources=sources)
    if first.clock is None or all(first.clock.equals(own.clock) for own in others):
        means = {key: values.mean(axis=0) for key, values in series.items()}
        return replace(whole, series=means), np.tile(positions[0], (len(every), 1)), series
    stamps = [own.times for own in every]
    zones = {None if own is None else str(own.tz) for own in stamps}
    times = first.times.append(stamps[1:]) if first.times is not None and len(zones) == 1 else None
    joined = {key: values.ravel() for key, values in series.items()}
    return (
        replace(whole, series=joined, clock=first.clock.append([own.clock for own in others]), times=times),
        positions,
        series,
    )


def _joined(sources: list[dict[str, Any]]) -> dict[str, Any]:
    """How one series was read in all outcomes."""
    names = {key: ", ".join(dict.fromkeys(own[key] for own in sources if own[key])) for key in ("file", "column")}
    return sources[0] | names | {"filled": max(own["filled"] for own in sources)}


def check_risk(case: Case) -> None:
    config = case.config
    if config.risk is None:
        if config.analysis.risk_frontier:
            raise InputError("analysis.risk_frontier: needs `risk` for its level; add that key")
        return
    if case.scenarios == 1:
        raise InputError("risk: there is only one scenario; add `outcomes` or `scenarios`, or remove the key")
    if not case.has_outcomes:
        raise InputError("risk: periods all happen, so none is a risk; set scenarios.kind: outcomes, or remove the key")
    if curved := [unit.name for unit in case.generators if unit.cost_quadratic]:
        raise InputError(f"risk: the costs must be linear; give `{curved[0]}` a cost_curve, and no cost_quadratic")
    refused = {
        "a penalty on grid.schedule": config.grid and config.grid.penalises_deviation,
        "solver.method: lagrangian": config.solver.method == "lagrangian",
        "typical_days": config.typical_days,
        **{
            f"analysis.{key}": getattr(config.analysis, key)
            for key in ("uncertainty", "out_of_sample", "replications", "marginal_prices")
        },
    }
    if key := next((key for key, is_set in refused.items() if is_set), None):
        raise InputError(f"risk: cannot be combined with {key}; remove one of the two")
