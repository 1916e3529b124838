"""From a config file to a frozen `Case`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core import limits
from decomp.core.document import Overrides, override, parse_overrides
from decomp.core.errors import InputError
from decomp.core.validation import validate
from decomp.site.case.case import Case
from decomp.site.case.checks import check_co2, check_markets, likely_slips
from decomp.site.case.fleet import read_fleet
from decomp.site.case.keys import is_profile, price_keys, under
from decomp.site.case.life import check_project
from decomp.site.case.network.reading import read_network
from decomp.site.case.outcomes import check_risk, read_outcomes, side_by_side
from decomp.site.case.pglib import expanded
from decomp.site.case.placing import check_places
from decomp.site.case.scenarios import cut, drawn, weights_of, with_noise
from decomp.site.case.schema import Config, Export
from decomp.site.case.series import AlignedSeries, read_series
from decomp.site.case.tariff.monthly import bills
from decomp.site.case.tariff.urdb import with_urdb_tariff
from decomp.site.case.tariff.yearly import coincident_prices, yearly_peaks


def site_case(document: dict[str, Any], path: Path, overrides: Overrides) -> Case:
    settings = parse_overrides(overrides)
    # The PGLib-UC file is merged in first, so that other settings can change what it holds.
    document = document | ({"pglib": settings.pop("pglib")} if "pglib" in settings else {})
    config = validate(Config, override(expanded(document, path), settings), str(path))
    try:
        return assemble(config, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def assemble(config: Config, path: Path) -> Case:
    warnings: list[str] = []
    config = with_urdb_tariff(config, path.parent, warnings)
    config, network, units = read_network(config, path.parent, warnings)
    check_project(config)
    series = None
    if config.outcomes:
        read = read_outcomes(config, path.parent, warnings)
        for name, own in read.items():
            with under(f"outcomes.{name}"):
                _check_renewables(config, own)
        aligned, positions, series = side_by_side(read)
        weights = weights_of(config.scenarios, np.arange(len(read)), len(read))
    else:
        aligned = read_series(config, path.parent, warnings)
        _check_renewables(config, aligned)
        positions, weights = cut(config.scenarios, aligned, warnings)
    if draw := config.scenarios.draw:
        size = draw.count * positions.shape[1]
        limits.require_within(size, limits.SCENARIO_STEPS, "scenarios.draw.count: scenarios times steps", "draw fewer")
        positions, weights = positions[drawn(draw, weights)], np.full(draw.count, 1 / draw.count)
    series = series or {key: values[positions] for key, values in aligned.series.items()}
    if draw:
        minutes, prices = aligned.step_minutes, price_keys(config)
        series = {key: with_noise(draw, key, found, minutes, is_price=key in prices) for key, found in series.items()}
    whole = aligned.series
    if (grid := config.grid) and grid.net_metering:
        config = config.model_copy(update={"grid": grid.model_copy(update={"export": grid.export or Export()})})
        kept = grid.net_metering.non_bypassable
        series, whole = (own | {"grid.export.price": own["grid.price"] - kept} for own in (series, whole))
    for array in (weights, positions, *series.values(), *whole.values()):
        array.setflags(write=False)
    case = Case(
        name=config.name or path.stem,
        path=path.absolute(),
        config=config,
        generators=units or read_fleet(config, path.parent, warnings),
        step_minutes=aligned.step_minutes,
        series=series,
        weights=weights,
        positions=positions,
        whole_series=whole,
        times=aligned.times,
        clock=aligned.clock,
        sources=aligned.sources,
        warnings=(),
        network=network,
        load_step_minutes=aligned.load_step_minutes,
    )
    _check_case(case)
    return replace(case, warnings=(*warnings, *likely_slips(case)))


def _check_case(case: Case) -> None:
    check_places(case)
    check_risk(case)
    check_co2(case)
    check_markets(case)
    bills(case)
    yearly_peaks(case)
    coincident_prices(case)
    if (outage := case.config.outage) and case.steps_in(outage.hours) > case.steps:
        raise InputError(f"outage.hours: a scenario is only {24 * case.days:g} h long; use less, or longer scenarios")


def _check_renewables(config: Config, aligned: AlignedSeries) -> None:
    for key, values in aligned.series.items():
        if (is_profile(key) or key.startswith("renewables.")) and values.min() < 0:
            what = "an output" if is_profile(key) else "available power"
            raise InputError(f"{key}: step {values.argmin()} is {values.min():g}; {what} must be 0 or more")
    for name in config.must_take:
        least, available = (aligned.series[f"{key}.{name}"] for key in ("must_take", "renewables"))
        if (is_wrong := (least < 0) | (least > available * (1 + 1e-9))).any():
            step = is_wrong.argmax()
            raise InputError(f"must_take.{name}: step {step} is {least[step]:g}; keep it from 0 to what is available")
