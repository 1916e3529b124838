"""The first screen of a site's report: what to buy, what it costs and saves, and how sure that is."""

from collections.abc import Iterator
from typing import NamedTuple

from decomp.core.formatting import rounded
from decomp.results.record import Record, penalties_of
from decomp.results.report.tables import measure_name
from decomp.results.report.wording import has_penalties_in_saving, name_of, other_sizes
from decomp.site.case.schema import DAYS_A_YEAR

FULL_YEAR = 360
"""Days."""


class Tile(NamedTuple):
    label: str
    figure: str
    unit: str = ""


def _money(result: Record, amount: float) -> str:
    return f"{rounded(amount)} {result.units.get('currency') or ''}".strip()


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _in_sentence(key: str) -> str:
    return name if (name := name_of(key)).startswith("PV") else name[:1].lower() + name[1:]


def first_saving(result: Record) -> float | None:
    """In cash, before the plants' own costs."""
    figures = result.economics
    kinds = "first_year_cash_saving", "yearly_cash_saving", "yearly_operating_saving"  # older results have fewer
    return next((figures[kind] for kind in kinds if kind in figures), None)


def _avoids_penalties(result: Record) -> bool:
    """The weight on risk is one too, but nothing that a client would call so."""
    return has_penalties_in_saving(result) and bool(penalties_of(result).keys() - {"risk"})


def _bought(result: Record) -> list[str]:
    case, power = result.case, result.units["power"]
    old, noise = case.battery.existing if case else None, 1e-6 * case.typical_power if case else 0.0
    added_power = (result.power_capacity or 0.0) - (old.power if old else 0.0)
    added_energy = (result.energy_capacity or 0.0) - (old.energy if old else 0.0)
    battery = "more battery, with" if old and (old.power or old.energy) else "a battery of"
    parts = [
        f"{rounded(size)} {result.units[f'capacities.{name}']} of {_in_sentence(name)}"
        for name, size in result.capacities.items()
        if size > noise
    ]
    if max(added_power, added_energy) > noise:
        parts.append(f"{battery} {rounded(added_power)} {power} and {rounded(added_energy)} {power}h")
    return parts


def _are_given(result: Record) -> bool:
    return bool(result.case and all(size.least == size.most for size in result.case.sizes.values()))


def advice(result: Record) -> str:
    """What to buy, in one sentence."""
    if result.objective is None:
        return "No plan was found, so there is nothing to recommend."
    parts, case = _bought(result), result.case
    if case and not (case.config.battery or case.capacities):
        return "This site has nothing to size, so the report shows how best to run it."
    if _are_given(result):
        return f"This report assesses {_listed(parts) if parts else 'the site with nothing added'}."
    return f"Buy {_listed(parts)}." if parts else "Buy nothing: at these prices, no purchase pays."


def account(result: Record) -> Iterator[str]:
    """What it costs and saves."""
    figures, saving = result.economics, first_saving(result)
    if result.objective is None or not _bought(result):
        return
    if figures.get("investment"):
        yield f"It costs {_money(result, figures['investment'])}{' after grants' if figures.get('grants') else ''}."
        if credit := sum((figures.get("cash_flows") or {}).get("tax_credit", ())):
            yield f"A tax credit returns {_money(result, credit)} of that after a year."
    elif "yearly_saving" in figures:
        rent = figures["yearly_operating_saving"] - figures["yearly_saving"]
        yield f"At the daily prices given, it costs {_money(result, rent)} a year."
    if saving is not None:
        when = "in the first year" if figures.get("investment") or result.years else "a year"
        verb = "lowers" if saving >= 0 else "raises"
        yield f"It {verb} the site's running costs by {_money(result, abs(saving))} {when}."
    if figures.get("investment") and (value := figures.get("net_present_value")) is not None:
        over = f"Over {figures['horizon_years']:g} years" if "horizon_years" in figures else "Over its life"
        taxed = " and tax" if "tax" in figures["cash_flows"] else ""
        yield (
            f"{over}, after all its costs{taxed}, it leaves you {_money(result, abs(value))} "
            f"{'better' if value >= 0 else 'worse'} off in today's money. That is its net present value."
        )


def tiles(result: Record) -> Iterator[Tile]:
    figures, power, money = result.economics, result.units["power"] or "", result.units.get("currency") or ""
    if result.objective is None:
        return
    yield Tile("Battery power", rounded(result.power_capacity), power)
    yield Tile("Battery energy", rounded(result.energy_capacity), f"{power}h")
    yield from (Tile(label, rounded(size), unit) for label, size, unit in other_sizes(result))
    avoided = figures.get("yearly_penalties_avoided", 0.0)
    if figures.get("investment"):
        yield Tile("Price", rounded(figures["investment"]), money)
        if (saving := first_saving(result)) is not None:
            yield Tile("Saving, first year", rounded(saving), money)
            years = figures["payback_years"]
            yield Tile("Payback", "Never") if years is None else Tile("Payback", f"{years:.1f}", "years")
            yield Tile("Net present value", rounded(figures["net_present_value"]), money)
    elif "yearly_saving" in figures:
        yield Tile("Saving a year, net", rounded(figures["yearly_saving"] - avoided), money)
    if _avoids_penalties(result):
        yield Tile("Penalties avoided a year, not cash", rounded(avoided), money)


def doubts(result: Record) -> list[str]:
    """How sure the figures are, and what could go wrong."""
    parts = _outcomes, _sensitivity, _foresight, _short_data, _lean_years, _penalties, _limits, _sizing
    return [] if result.objective is None else [line for part in parts for line in part(result)]


def _outcomes(result: Record) -> Iterator[str]:
    found = result.outcomes
    name = next((name for name in ("net_present_value", "saving") if name in found), None)
    if not name:
        if not found and result.saving is not None:
            yield "The figures rest on one record of load and weather. Other years will differ, and none was tried."
        return
    losing = sum(share for share, own in zip(found["probabilities"], found[name]["each"], strict=True) if own < 0)
    half, most, worst = (_money(result, found[name][level]) for level in ("P50", "P90", "worst"))
    subject = "net present value" if name == "net_present_value" else "saving in the period, after the plants' cost,"
    yield (
        f"{len(found['names']):,} outcomes were tried. The {subject} is at least {half} with a chance of one in two, "
        f"at least {most} with nine in ten, and {worst} in the worst. "
        + (f"The chance of a loss is {losing:.0%}." if losing else "None of them makes a loss.")
    )


def _sensitivity(result: Record) -> Iterator[str]:
    found = result.sensitivity
    changes = [
        (own["value_as_built"], name, end)
        for name, ends in found.get("factors", {}).items()
        for end, own in ends.items()
        if own["value_as_built"] is not None
    ]
    if not changes:
        if result.saving is not None and _bought(result):
            yield "Prices are taken to be as assumed below. No change in them was tried."
        return
    value, name, end = min(changes)
    moved = f"{100 * found['spread']:g}% {'lower' if end == 'low' else 'higher'}"
    losses = sum(own < 0 for own, *_ in changes)
    yield (
        f"The {_in_sentence(name)} matters most. If it is {moved}, the {measure_name(result).lower()} is "
        f"{_money(result, value)} in place of {_money(result, found['value'])}. Of the {len(changes)} changes that "
        f"were tried, one at a time, {losses or 'none'} {'make' if losses > 1 else 'makes'} it a loss."
    )


def _foresight(result: Record) -> Iterator[str]:
    found = result.controller
    ideal = found.get("saving_with_foresight", result.saving)
    if found.get("failed_at"):
        yield f"A simulated controller that cannot see the future failed to serve the load at {found['failed_at']}."
    elif found.get("saving") is not None and ideal is not None:
        lost = (ideal - found["saving"]) * DAYS_A_YEAR / result.economics["scaled_from_days"]
        is_stepwise = result.case and found["replan_hours"] <= result.case.step_hours
        known = "" if is_stepwise else f", and knows the next {found['replan_hours']:g} h exactly,"
        yield (
            "The figures assume that load and weather are known in advance. A simulated controller that plans "
            f"{found['horizon_hours']:g} hours ahead{known} saves {_money(result, abs(lost))} "
            f"{'less' if lost >= 0 else 'more'} {'in the first year' if result.years else 'a year'}."
        )
    elif result.energy_capacity:
        yield "The battery is run as if load and weather were known in advance. A real controller usually saves less."


def _short_data(result: Record) -> Iterator[str]:
    if (days := result.economics.get("scaled_from_days", FULL_YEAR)) < FULL_YEAR:
        length = f"{days:,.3g} {'day' if days == 1 else 'days'}"
        yield f"The data cover only {length}, scaled up to a year. Other seasons may differ."


def _lean_years(result: Record) -> Iterator[str]:
    flows = result.economics.get("cash_flows") or {}
    net, nothing = flows.get("net", ()), [0.0] * len(flows.get("net", ()))
    if lean := {year: amount for year, amount in enumerate(net) if year and amount < 0}:
        year = min(lean, key=lambda year: lean[year])
        others = f" In all, {len(lean)} years cost more than they save." if len(lean) > 1 else ""
        is_renewed = any(flows.get(kind, nothing)[year] for kind in ("replacement", "repurchase"))
        cause = ", because equipment is replaced" if is_renewed else ""
        yield f"Year {year} costs {_money(result, -lean[year])} more than it saves{cause}.{others}"


def _penalties(result: Record) -> Iterator[str]:
    if "risk" in result.costs:
        yield "The sizes were chosen with caution: the dearest outcomes count for more than their chance."
    if _avoids_penalties(result):
        yield "The sizes also rest on penalties, such as a value for lost load. Avoiding those brings in no cash."
    if result.outage:
        share, hours = result.outage["load_share"], result.outage["hours"]
        cost = result.outage.get("yearly_cost_of_rule")
        price = "" if cost is None else f" Being ready for that costs {_money(result, max(cost, 0.0))} a year."
        yield f"The site can serve {share:.0%} of its load through an outage of {hours:g} hours.{price}"


def _limits(result: Record) -> Iterator[str]:
    for name, size in (result.case.sizes if result.case else {}).items():
        chosen = result.capacities[name] if name in result.capacities else getattr(result, name)
        if size.most and size.least < size.most and chosen >= 0.9999 * size.most:
            subject = _in_sentence(name if name in result.capacities else size.cost_term)
            yield f"The {subject} is at the limit that was set for it, so more of it might pay."


def _sizing(result: Record) -> Iterator[str]:
    if result.lower_bound is None:
        yield "The schedule was checked, but it is not proven that other sizes would not do better."
        return
    slack, case = (result.objective or 0.0) - result.lower_bound, result.case
    slack, period = (slack * DAYS_A_YEAR / case.days, "a year") if case else (slack, "in the period of the data")
    other = "no other schedule" if _are_given(result) else "no other size or schedule"
    limit = _money(result, max(1.005 * slack, 0.01))  # so that it is never rounded down
    yield f"Under these assumptions, it is proven that {other} does better by more than {limit} {period}."
