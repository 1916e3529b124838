"""The first screen of a site's report: what to buy, and what it costs and saves."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from decomp.core.formatting import counted, rounded
from decomp.results.record import Record, penalties_of
from decomp.results.report.wording import has_penalties_in_saving, name_of, other_sizes
from decomp.site.case import Case
from decomp.site.case.schema import BATTERY_SIZES, DAYS_A_YEAR, of_battery

MOST_NAMED = 8


class Tile(NamedTuple):
    label: str
    figure: str
    unit: str = ""


def money(result: Record, amount: float) -> str:
    return f"{rounded(amount)} {result.units.get('currency') or ''}".strip()


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def in_sentence(key: str) -> str:
    return name if (name := name_of(key)).startswith("PV") else name[:1].lower() + name[1:]


def first_saving(result: Record) -> float | None:
    """In cash, before the plants' own costs."""
    figures = result.economics
    kinds = "first_year_cash_saving", "yearly_cash_saving", "yearly_operating_saving"  # older results have fewer
    return next((figures[kind] for kind in kinds if kind in figures), None)


def avoids_penalties(result: Record) -> bool:
    """The weight on risk is one too, but nothing that a client would call so."""
    return has_penalties_in_saving(result) and bool(penalties_of(result).keys() - {"risk"})


def bought(result: Record) -> list[str]:
    case, power = result.case, result.units["power"]
    old, noise = case.battery.existing if case else None, 1e-6 * case.typical_power if case else 0.0
    added_power = (result.power_capacity or 0.0) - (old.power if old else 0.0)
    added_energy = (result.energy_capacity or 0.0) - (old.energy if old else 0.0)
    battery = "more battery, with" if old and (old.power or old.energy) else "a battery of"
    parts = [
        f"{rounded(size)} {result.units[f'capacities.{name}']} of {in_sentence(name)}"
        for name, size in result.capacities.items()
        if size > noise and name.partition(".")[0] not in BATTERY_SIZES
    ]
    if named := [name.partition(".")[2] for name in result.capacities if name.startswith("power_capacity.")]:
        return parts + [words for name in named for words in _named_battery(result, name, noise)]
    if max(added_power, added_energy) > noise:
        size, buses = f"{rounded(added_power)} {power} and {rounded(added_energy)} {power}h", list(result.sites)
        if len(buses) > 1:
            where = f"buses {_listed(buses)}" if len(buses) <= MOST_NAMED else f"{len(buses)} buses"
            parts.append(f"batteries at {where}, with {size} in all")
        else:
            parts.append(f"{battery} {size}" + "".join(f" at bus {bus}" for bus in buses))
        if case and (module := case.battery.module) and not are_given(result):
            parts[-1] += f", in {counted(round(added_power / module.power), 'module')}"
    return parts


def _named_battery(result: Record, name: str, noise: float) -> Iterator[str]:
    power, energy = (result.capacities[of_battery(size, name)] for size in BATTERY_SIZES)
    if result.case:
        old = result.case.config.batteries[name].existing
        power, energy = power - old.power, energy - old.energy
    if max(power, energy) > noise:
        unit = result.units["power"]
        yield f"{rounded(power)} {unit} and {rounded(energy)} {unit}h of the battery “{name}”"


def are_given(result: Record) -> bool:
    return bool(result.case and all(size.least == size.most for size in result.case.sizes.values()))


def advice(result: Record) -> str:
    """What to buy, in one sentence."""
    if result.objective is None:
        return "No plan was found, so there is nothing to recommend."
    parts, case = bought(result), result.case
    if case and not (case.config.battery or case.capacities):
        return "This site has nothing to size, so the report shows how best to run it."
    if are_given(result):
        return f"This report assesses {_listed(parts) if parts else 'the site with nothing added'}."
    return f"Buy {_listed(parts)}." if parts else "Buy nothing: at these prices, no purchase pays."


def account(result: Record) -> Iterator[str]:
    """What it costs and saves."""
    if result.objective is None:
        return
    if bought(result):
        yield from _purchase(result)
    for name, found in result.break_even.items():
        if found["share"]:
            plant = "a battery" if name == "battery" else in_sentence(name)
            yield f"Adding {plant} would pay at {found['share']:.0%} of its price."


def _purchase(result: Record) -> Iterator[str]:
    figures, saving = result.economics, first_saving(result)
    if figures.get("investment"):
        yield f"It costs {money(result, figures['investment'])}{' after grants' if figures.get('grants') else ''}."
        if credit := sum((figures.get("cash_flows") or {}).get("tax_credit", ())):
            yield f"A tax credit returns {money(result, credit)} of that after a year."
        yield from _daily_priced(result)
    elif "yearly_saving" in figures:
        rent = figures["yearly_operating_saving"] - figures["yearly_saving"]
        yield f"At the daily prices given, it costs {money(result, rent)} a year."
    if saving is not None:
        when = "in the first year" if figures.get("investment") or result.years else "a year"
        verb = "lowers" if saving >= 0 else "raises"
        yield f"It {verb} the site's running costs by {money(result, abs(saving))} {when}."
    if figures.get("investment") and (value := figures.get("net_present_value")) is not None:
        over = f"Over {figures['horizon_years']:g} years" if "horizon_years" in figures else "Over its life"
        taxed = " and tax" if "tax" in figures["cash_flows"] else ""
        yield (
            f"{over}, after all its costs{taxed}, it leaves you {money(result, abs(value))} "
            f"{'better' if value >= 0 else 'worse'} off in today's money. That is its net present value"
            f"{', as the mean over the outcomes' if result.outcomes else ''}."
        )
        if left := sum(figures["cash_flows"].get("value_left", ())):
            yield f"It counts {money(result, left)} that the equipment is still worth at the end; payback does not."
    if result.case and not are_given(result):
        yield from _why_needed(result, result.case)


def _daily_priced(result: Record) -> Iterator[str]:
    """What has no purchase price is not in the investment."""
    if case := result.case:
        rents: defaultdict[str, float] = defaultdict(float)
        for size in case.sizes.values():
            rents[size.asset] += 0 if size.capital else result.costs.get(size.cost_term, 0.0) * DAYS_A_YEAR / case.days
        for name, rent in rents.items():
            if round(rent) > 0:
                yield f"That leaves out the {in_sentence(name)}, which costs {money(result, rent)} a year."


def _why_needed(result: Record, case: Case) -> Iterator[str]:
    """Where the saving is not the reason to buy."""
    if result.economics.get("status_without_battery") == "infeasible":
        yield "The site cannot meet its load and its limits without this, so there is no saving to state."
    elif result.saving is not None and result.saving < -1e-6 * abs(result.objective or 0.0):
        rules = {
            "a smallest size was set": any(size.least > size.existing for size in case.sizes.values()),
            "the site must ride through an outage": case.config.outage,
            "a renewable share was asked for": case.renewable_target,
        }
        if because := [words for words, holds in rules.items() if holds]:
            yield f"It does not pay for itself, and is advised only because {' and '.join(because)}."


def tiles(result: Record) -> Iterator[Tile]:
    figures, power, currency = result.economics, result.units["power"] or "", result.units.get("currency") or ""
    if result.objective is None:
        return
    case = result.case
    in_all = (
        ", in all" if case and (case.battery.existing.energy or case.config.batteries or len(result.sites) > 1) else ""
    )
    yield Tile(f"Battery power{in_all}", rounded(result.power_capacity), power)
    yield Tile(f"Battery energy{in_all}", rounded(result.energy_capacity), f"{power}h")
    yield from (Tile(label, rounded(size), unit) for label, size, unit in other_sizes(result))
    avoided = figures.get("yearly_penalties_avoided", 0.0)
    if figures.get("investment"):
        yield Tile("Price", rounded(figures["investment"]), currency)
        if (saving := first_saving(result)) is not None:
            yield Tile("Saving, first year", rounded(saving), currency)
            years = figures["payback_years"]
            yield Tile("Payback", "Never") if years is None else Tile("Payback", f"{years:.1f}", "years")
            yield Tile("Net present value", rounded(figures["net_present_value"]), currency)
    elif "yearly_saving" in figures:
        yield Tile("Saving a year, net", rounded(figures["yearly_saving"] - avoided), currency)
    if avoids_penalties(result):
        yield Tile("Penalties avoided a year, not cash", rounded(avoided), currency)
