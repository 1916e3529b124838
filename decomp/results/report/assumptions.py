"""What a site's result rests on, in a client's words."""

from collections.abc import Iterator

import numpy as np

from decomp.core.formatting import counted, rounded
from decomp.results.report.tables import ReportTable
from decomp.results.report.wording import name_of
from decomp.site.case import Case
from decomp.site.case.schema import MAIN_BATTERY, Battery, Capital, Generator, tiers_of
from decomp.site.energy import yearly

Row = tuple[str, str]
MOST_NAMED = 8


def assumptions(case: Case) -> ReportTable:
    rows = [*_data(case), *_tariff(case), *_plants(case), *_markets(case), *_money(case), *_rules(case)]
    return ReportTable("Assumptions", ["Subject", "Assumed"], [[subject, words] for subject, words in rows])


def _share(value: float) -> str:
    return f"{100 * value:.4g}%"


def _price(case: Case, value: float) -> str:
    return f"{f'{value:,.6g}' if abs(value) >= 1 else f'{value:.3g}'} {case.config.units.currency or ''}".strip()


def _span(case: Case, low: float, high: float) -> str:
    return _price(case, low) if low == high else f"{low:.3g} to {_price(case, high)}"


def days_of_data(case: Case) -> float:
    """Those that the scenarios were cut or drawn from. Of named outcomes, one's."""
    return case.days if case.config.outcomes else len(np.unique(case.positions)) * case.step_hours / 24


def _data(case: Case) -> Iterator[Row]:
    power, days = case.config.units.power, days_of_data(case)
    first = None if case.clock is None else case.clock[case.positions.min()]
    since = "" if first is None or case.config.outcomes else f" from {first.day} {first:%B %Y}"
    yield "Data", f"{days:,.4g} {'day' if days == 1 else 'days'}{since}, in steps of {case.step_minutes:g} minutes"
    peak = f"{rounded(case.load.max())} {power}" + (" in the highest outcome" if case.has_outcomes else "")
    yield "Load", f"{rounded(yearly(case, case.load))} {power}h a year, with a peak of {peak}"
    if case.has_outcomes and case.scenarios > 1:
        names = list(case.config.outcomes)
        kind = f": {', '.join(names)}" if 0 < len(names) <= MOST_NAMED else ", drawn at random" if case.is_drawn else ""
        yield "Outcomes", f"{case.scenarios:,} ways in which the period may turn out{kind}"


def _tariff(case: Case) -> Iterator[Row]:
    power = case.config.units.power
    if (grid := case.config.grid) is None:
        yield "Grid", "None"
        return
    prices = case.series["grid.price"]
    tiers = " in the first tier" if grid.tiered_rates else ""
    yield "Energy price", f"{_span(case, prices.min(), prices.max())} per {power}h{tiers}"
    if charges := [tier.price for charge in grid.monthly_peaks for tier in tiers_of(charge)]:
        ratchet = ", with a ratchet" if any(charge.ratchet for charge in grid.demand_charges) else ""
        yield "Demand charges", f"{_span(case, min(charges), max(charges))} per {power} of a month's peak{ratchet}"
    for charge in (*grid.yearly_peaks, *grid.coincident_charges):
        basis = f"the mean import in {counted(len(charge.at), 'given hour')}" if charge.at else "the highest import"
        yield "Demand charge", f"{_price(case, charge.price or 0.0)} a {charge.per} per {power} of {basis}"
    if metering := grid.net_metering:
        yield "Net metering", f"{_share(metering.surplus_share)} of any credit that is left after a year is paid out"
    sold = case.series.get("grid.export.price")
    most = f", for at most {rounded(grid.export.limit)} {power}" if grid.export and grid.export.limit else ""
    yield "Export", "None" if sold is None else f"Paid {_span(case, sold.min(), sold.max())} per {power}h{most}"
    if grid.import_limit is not None:
        yield "Connection", f"At most {rounded(grid.import_limit)} {power} of import"


def _plants(case: Case) -> Iterator[Row]:
    power = case.config.units.power
    for name, asset in case.assets.items():
        sizes = [size for size in case.sizes.values() if size.asset == name]
        if not sizes or (name == MAIN_BATTERY and not case.config.battery):
            continue
        capital, name = sizes[0].capital, name.removeprefix("unit.")
        prices = " plus ".join(
            f"{_price(case, size.price if capital else size.daily_cost)} per {power}{'h' if size.is_energy else ''}"
            for size in sizes
        )
        if isinstance(asset, Generator):
            fuel = f"{_price(case, asset.cost_linear)} per {power}h"
            is_plain = not (asset.cost_quadratic or asset.cost_curve or asset.cost_no_load)
            yield f"{name_of(name)} fuel", fuel if is_plain else "By its cost curve, which the appendix has"
            if asset.build_cost is not None:
                whole = (
                    f"{_price(case, asset.build_cost)} a day for the whole unit of {rounded(asset.max_power)} {power}"
                )
                yield f"{name_of(name)} price", whole
                continue
        yield f"{name_of(name)} price", ", ".join([prices, *_terms(case, capital)]) if capital else f"{prices} a day"
        limits = [
            f"{words} {rounded(end)} {power}{'h' if size.is_energy else ''}"
            for size in sizes
            for words, end in (("at least", size.least), ("at most", size.most))
            if end and size.least != size.most
        ]
        if limits:
            yield f"{name_of(name)} size", name_of(", ".join(limits))
        if isinstance(asset, Battery):
            trip = asset.charge_efficiency * asset.discharge_efficiency
            depth = _share(asset.max_soc - asset.min_soc)
            yield name_of(name), f"Returns {_share(trip)} of what it takes in, and {depth} of its energy can be used"
            if asset.fixed_cost:
                yield "Fixed cost", f"{_price(case, asset.fixed_cost)} a day for each battery that is built"
            if module := asset.module:
                each = f"Each has {rounded(module.power)} {power} and {rounded(module.energy)} {power}h"
                yield f"{name_of(name)} modules", each
            if asset.wear_cost:
                yield f"{name_of(name)} wear", f"{_price(case, asset.wear_cost)} per {power}h delivered"
        if fade := getattr(asset, "capacity_fade", 0.0) or getattr(asset, "output_fade", 0.0):
            yield f"{name_of(name)} ageing", f"Loses {_share(fade)} a year"
    if units := [unit for unit in case.generators if not unit.is_candidate]:
        yield (
            "Generators",
            f"{counted(len(units), 'unit')} of {rounded(sum(unit.max_power for unit in units))} {power} in all",
        )


def _markets(case: Case) -> Iterator[Row]:
    power = case.config.units.power
    for name, service in case.config.services.items():
        prices, ways = case.series[f"services.{name}.price"], service.direction.replace("both", "up and down")
        paid = f"Pays {_span(case, prices.min(), prices.max())} an hour per {power}"
        yield f"Service {name}", f"{paid} held ready {ways}, for {service.hours:g} h. It is never called"
    for load in case.config.flexible_loads:
        needs = f"{rounded(load.energy)} {power}h a day within {load.hours}, at up to {rounded(load.max_power)} {power}"
        yield name_of(load.name), f"{needs}. Today's cost also assumes the best timing"
    if case.renewable_target is not None:
        yield "Target", f"At least {_share(case.renewable_target)} of the load from renewables"


def _terms(case: Case, capital: Capital) -> Iterator[str]:
    yield f"for a life of {capital.life_years:g} years"
    stated = {
        "upkeep of {} a year": capital.upkeep,
        "a grant of {}": capital.grant,
        "a tax credit of {}": capital.tax_credit,
        "a saving that rises by {} a year with prices": capital.escalation,
        "a saving that ageing cuts by {} a year": capital.fade,
    }
    yield from (words.format(_share(value)) for words, value in stated.items() if value)
    if capital.upkeep_per_power:
        yield f"upkeep of {_price(case, capital.upkeep_per_power)} per {case.config.units.power} a year"
    if again := capital.replacement:
        yield f"a replacement for {_share(again.share)} of the price after year {again.year}"
    if not (project := case.config.project):
        yield f"a discount rate of {_share(capital.discount_rate)}"
    elif project.tax_rate:
        yield f"written off over {counted(len(capital.write_offs), 'year')}"


def _money(case: Case) -> Iterator[Row]:
    if project := case.config.project:
        yield "Project", f"{counted(project.years, 'year')}, at a discount rate of {_share(project.discount_rate)}"
        yield (
            "Growth",
            f"{_share(project.price_growth)} a year in prices, and {_share(project.load_growth)} in the load",
        )
        yield "Tax", _share(project.tax_rate) if project.tax_rate else "None"


def _rules(case: Case) -> Iterator[Row]:
    if network := case.network:
        sites = "" if case.battery.max_sites is None else f", with at most {counted(case.battery.max_sites, 'site')}"
        yield "Network", f"{len(network.buses):,} buses and {counted(len(network.lines), 'line')} without losses{sites}"
    if risk := case.config.risk:
        yield (
            "Caution",
            f"The dearest {_share(1 - risk.level)} of the outcomes get {_share(risk.weight)} of the weight in sizing",
        )
    if outage := case.config.outage:
        yield (
            "Outages",
            f"{_share(outage.load_share)} of the load must be served for {outage.hours:g} hours without the grid",
        )
    if (cost := case.config.unserved_energy_cost) is not None:
        yield "Lost load", f"Valued at {_price(case, cost)} per {case.config.units.power}h, which is no cash"
