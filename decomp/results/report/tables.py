"""A site's result as tables of plain figures. The report, the workbook and the terminal all show these."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.core.formatting import rounded
from decomp.results.record import Record
from decomp.results.report.wording import flow_name, name_of, other_sizes
from decomp.site.case.schema import DAYS_A_YEAR

Cell = str | float | None
MOST_OUTCOMES = 30
"""More are only summed up."""
MOST_LINES, MOST_PLANTS = 15, 8
CHARGES = {
    "import": "Energy",
    "energy_tiers": "Energy tiers",
    "demand_charges": "Demand",
    "yearly_peak": "Yearly peak",
    "coincident_charges": "Coincident",
    "fixed_charges": "Fixed",
    "minimum_charge": "Minimum",
    "export": "Export",
    "lost_credit": "Lost credit",
}


class ReportTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Cell]]
    totals: int = 0
    """How many of the last rows sum the others up."""
    is_mixed: bool = False
    """Whether the figures of one column differ in their units."""

    def decimals(self, row: int, column: int) -> int:
        """Enough for three digits of the column's largest figure, or of the cell's own."""
        cells = [self.rows[row][column]] if self.is_mixed else [own[column] for own in self.rows]
        largest = max((abs(cell) for cell in cells if isinstance(cell, float | int)), default=0.0)
        return len(rounded(largest).partition(".")[2])

    def in_words(self) -> list[list[str]]:
        def text(cell: Cell, row: int, column: int) -> str:
            return f"{cell:z,.{self.decimals(row, column)}f}" if isinstance(cell, float | int) else cell or "-"

        return [[text(cell, row, column) for column, cell in enumerate(own)] for row, own in enumerate(self.rows)]


def tables_of(result: Record) -> dict[str, ReportTable]:
    """Those that apply, by name."""
    every = (
        sites,
        congestion,
        income,
        further_per_cents,
        bill_by_charge,
        bill_by_month,
        cash_flows,
        outcomes,
        frontier,
        sensitivity,
        size_map,
        energy,
        performance,
    )
    return {make.__name__: table for make in every if (table := make(result))}


def _in_money(result: Record, words: str) -> str:
    return f"{words} ({currency})" if (currency := result.units.get("currency")) else words


def sites(result: Record) -> ReportTable | None:
    if not result.sites:
        return None
    power, buses = result.units["power"], result.network["buses"]
    header = ["Bus", f"Power ({power})", f"Energy ({power}h)", _in_money(result, f"Mean price of a {power}h")]
    rows: list[list[Cell]] = [
        [bus, own["power"], own["energy"], buses[bus].get("mean_price")] for bus, own in result.sites.items()
    ]
    return ReportTable(
        "The batteries", header, [*rows, ["All", result.power_capacity, result.energy_capacity, None]], 1
    )


def congestion(result: Record) -> ReportTable | None:
    lines = sorted(result.network.get("lines", {}).items(), key=lambda pair: -pair[1]["congested_hours"])
    if not (binding := [(name, own) for name, own in lines if own["congested_hours"]]):
        return None
    hours, header = result.network["hours"], ["Line", f"Limit ({result.units['power']})", "Hours", "Of the time (%)"]
    rows = [[name, own["limit"], own["congested_hours"], 100 * own["congested_hours"] / hours] for name, own in binding]
    cut = f": the first {MOST_LINES} of {len(rows)}" if len(rows) > MOST_LINES else ""
    return ReportTable(f"Lines at their limit{cut}", header, rows[:MOST_LINES])


def income(result: Record) -> ReportTable | None:
    """Against today's site where that was solved, and otherwise only what is paid to the site."""
    earns = [term for term in result.costs if term.endswith("_service") or term in ("export", "lost_credit")]
    amounts, title = result.economics.get("first_year_savings"), "Savings and income, a year"
    if amounts is None and result.case:
        amounts, title = (
            {term: -result.costs[term] * DAYS_A_YEAR / result.case.days for term in earns},
            "Income, a year",
        )
    if not (earns and amounts):
        return None
    rows: list[list[Cell]] = [[CHARGES.get(term, name_of(term)), own] for term, own in amounts.items() if own]
    return ReportTable(_in_money(result, title), ["Source", "Amount"], [*rows, ["Total", sum(amounts.values())]], 1)


def further_per_cents(result: Record) -> ReportTable | None:
    if not (points := [own for own in result.target.get("further", ()) if own["yearly_cost"] is not None]):
        return None
    rows: list[list[Cell]] = [
        [f"{100 * own['renewable_share']:g}%", own["yearly_cost"], *_sizes(result, own)] for own in points
    ]
    header = ["Target", _in_money(result, "Added cost a year"), *_size_header(result)]
    return ReportTable("Each further per cent of renewables", header, rows)


def bill_by_charge(result: Record) -> ReportTable | None:
    if not result.bill_today:
        return None
    terms = [term for term in CHARGES if term in result.bill["charges"]]
    old, new = ([sum(bill["charges"].get(term, ())) for term in terms] for bill in (result.bill_today, result.bill))
    rows = zip([*map(CHARGES.get, terms), "Total"], [*old, sum(old)], [*new, sum(new)], strict=True)
    cells: list[list[Cell]] = [[label, today, then, today - then] for label, today, then in rows]
    return ReportTable(_in_money(result, "The bill by charge"), ["Charge", "Today", "New", "Saving"], cells, 1)


def bill_by_month(result: Record) -> ReportTable | None:
    """Today's beside the new one, where today's is known."""
    if not result.bill:
        return None
    bills = {" today": result.bill_today, " new": result.bill} if result.bill_today else {"": result.bill}
    terms = [term for term in CHARGES if term in result.bill["charges"]]
    columns: dict[str, Any] = {}
    for term in terms if len(terms) > 1 else ():
        columns |= {CHARGES[term] + when: bill["charges"][term] for when, bill in bills.items()}
    columns |= {f"Bill{when}": np.sum(list(bill["charges"].values()), axis=0) for when, bill in bills.items()}
    totals = [float(sum(amounts)) for amounts in columns.values()] + [max(bill["peak"]) for bill in bills.values()]
    columns |= {f"Peak{when} ({result.units['power']})": bill["peak"] for when, bill in bills.items()}
    rows = [[month, *(float(own[at]) for own in columns.values())] for at, month in enumerate(result.bill["months"])]
    return ReportTable(_in_money(result, "The bill by month"), ["Month", *columns], [*rows, ["All", *totals]], 1)


def cash_flows(result: Record) -> ReportTable | None:
    if not (result.economics.get("investment") and result.economics.get("cash_flows")):
        return None
    columns = {name_of(name): amounts for name, amounts in result.economics["cash_flows"].items() if any(amounts)}
    net = result.economics["cash_flows"]["net"]
    if "Before tax" in columns:
        columns["After tax"] = columns.pop("Net", net)
    rows: list[list[Cell]] = [
        [year, *amounts] for year, amounts in enumerate(zip(*columns.values(), np.cumsum(net).tolist(), strict=True))
    ]
    total: list[Cell] = ["Total", *map(sum, columns.values()), ""]
    return ReportTable(_in_money(result, "Cash flows, not discounted"), ["Year", *columns, "So far"], [*rows, total], 1)


def outcomes(result: Record) -> ReportTable | None:
    if not (found := result.outcomes).get("cost"):
        return None
    names = [name for name in ("cost", "saving", "net_present_value", "payback_years") if name in found]
    header = ["Payback (years)" if name == "payback_years" else _in_money(result, name_of(name)) for name in names]

    def cells(key: str, at: int | None = None) -> list[Cell]:
        figures = [found[name][key] if at is None else found[name][key][at] for name in names]
        return ["Never" if own is None else own for own in figures]

    listed = enumerate(found["names"] if len(found["names"]) <= MOST_OUTCOMES else ())
    rows = [[name, 100 * found["probabilities"][at], *cells("each", at)] for at, name in listed]
    rows += [[name_of(level), "", *cells(level)] for level in ("P50", "P90", "worst")]
    return ReportTable("The result in each outcome", ["Outcome", "Probability (%)", *header], rows, 3)


def _size_header(result: Record) -> list[str]:
    power = result.units["power"]
    return [
        f"Battery ({power})",
        f"Battery ({power}h)",
        *(f"{label} ({unit})" for label, _, unit in other_sizes(result)),
    ]


def _sizes(result: Record, point: dict[str, Any]) -> list[Cell]:
    return [point["power_capacity"], point["energy_capacity"], *map(point["capacities"].get, result.capacities)]


def frontier(result: Record) -> ReportTable | None:
    if not (points := result.outcomes.get("frontier")):
        return None
    costs = [_in_money(result, words) for words in ("Expected cost", "Cost of the bad outcomes")]
    rows = [[100 * own["weight"], *_sizes(result, own), own["expected_cost"], own["cvar"]] for own in points]
    return ReportTable("What caution costs", ["Weight on the bad outcomes (%)", *_size_header(result), *costs], rows)


def measure_name(result: Record) -> str:
    return "Saving a year" if result.sensitivity["measure"] == "yearly_saving" else "Net present value"


def sensitivity(result: Record) -> ReportTable | None:
    if not (factors := result.sensitivity.get("factors")):
        return None
    spread, base = result.sensitivity["spread"], result.sensitivity["value"]
    rows: list[list[Cell]] = [["As assumed", base, base, *_sizes(result, vars(result))]]
    for name, ends in factors.items():
        for own, sign in ((ends["low"], "−"), (ends["high"], "+")):
            rows.append(
                [f"{name_of(name)} {sign}{100 * spread:g}%", own["value_as_built"], own["value"], *_sizes(result, own)]
            )
    header = ["Change", "With these sizes", "With the best sizes", *_size_header(result)]
    return ReportTable(
        _in_money(result, measure_name(result)) + " if one figure changes, and the best sizes then", header, rows
    )


def size_map(result: Record) -> ReportTable | None:
    if not (found := result.sensitivity.get("map")):
        return None
    power = result.units["power"]
    header = ["Battery", *(f"{rounded(energy)} {power}h" for energy in found["energy_capacity"])]
    rows = [[f"{rounded(own)} {power}", *row] for own, row in zip(found["power_capacity"], found["value"], strict=True)]
    return ReportTable(_in_money(result, measure_name(result)) + " with other batteries", header, rows)


def _summaries(result: Record) -> dict[str, dict[str, Any]]:
    found = {"Today": result.energy_today, "New": result.energy} if result.energy_today else {"": result.energy}
    return {when: own | {"supply": _joined(own["supply"])} for when, own in found.items()}


def _joined(supply: dict[str, float]) -> dict[str, float]:
    """Many plants of one kind are one row."""
    kinds, joined = Counter(name.partition(".")[0] for name in supply), dict[str, float]()
    for name, amount in supply.items():
        kind = name.partition(".")[0]
        shown = name if kinds[kind] <= MOST_PLANTS else "generators" if kind == "unit" else "renewables"
        joined[shown] = joined.get(shown, 0.0) + amount
    return joined


def _is_shown(figures: Sequence[float | None], noise: float = 0.0) -> bool:
    return any(own is not None and not math.isclose(own, 0, abs_tol=noise) for own in figures)


def energy(result: Record) -> ReportTable | None:
    if not result.energy:
        return None
    summaries, noise = _summaries(result), 1e-7 * abs(result.energy["use"]["load"])
    rows: list[list[Cell]] = []
    for part, lead in (("supply", "From"), ("use", "To")):
        for name in list(summaries.values())[-1][part]:
            if _is_shown(figures := [own[part].get(name, 0.0) for own in summaries.values()], noise):
                rows.append([flow_name(name, lead), *figures])
    rows.append(["Total supplied, and used", *(sum(own["use"].values()) for own in summaries.values())])
    return ReportTable(f"Energy in a year ({result.units['power']}h)", ["Flow", *summaries], rows, 1)


def performance(result: Record) -> ReportTable | None:
    if not result.energy:
        return None
    summaries, unit = list(_summaries(result).values()), f"{result.units['power']}h"
    figures: dict[str, list[float | None]] = {}
    for key, label, factor in (
        ("renewable_share", "Load met by renewables (%)", 100),
        ("self_consumption", "Renewable output used on site (%)", 100),
        ("curtailed", f"Renewable output curtailed ({unit})", 1),
        ("unserved", f"Load not served ({unit})", 1),
        ("fuel_cost", _in_money(result, "Fuel cost"), 1),
        ("fuel", "Fuel (units)", 1),
        ("co2_tonnes", "CO₂ (tonnes)", 1),
        ("levelised_cost", _in_money(result, f"Levelised cost of a {unit}{', all years' if result.years else ''}"), 1),
    ):
        figures[label] = [None if own[key] is None else factor * own[key] for own in summaries]
    for name in result.energy["running_hours"] if len(result.energy["running_hours"]) <= MOST_PLANTS else ():
        figures[f"Running hours of generator {name}"] = [own["running_hours"][name] for own in summaries]
    figures["Full cycles of the battery"] = [None, result.cycles_a_year][-len(summaries) :]
    rows: list[list[Cell]] = [[label, *own] for label, own in figures.items() if _is_shown(own, 1e-6)]
    return ReportTable("The site in a year", ["Figure", *_summaries(result)], rows, is_mixed=True) if rows else None
