"""A study's summaries as text, for a terminal, Markdown or LaTeX."""

import re

import pandas as pd

DETAILS = (
    *("runs", "timed_out", "failed", "least_seconds", "most_seconds", "build_seconds", "peak_memory_mb"),
    *("power_capacity", "energy_capacity"),
)
"""Left out where a table must fit a page."""
HEADINGS = {
    "median seconds": "Median time (s)",
    "median cpu seconds": "CPU (s)",
    "shifted geomean seconds": "Shifted geometric mean (s)",
    "worst gap": "Gap",
    "speed up": "Speed-up",
}
_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {sign: f"${sign}$" for sign in "<>|"} | {sign: f"\\{sign}" for sign in "&%$#_{}"} | {"[": "{[}"}


def readable(table: pd.DataFrame, *, is_brief: bool = False) -> pd.DataFrame:
    """A time that rests on an unfinished run is shown as what it exceeds."""
    shown, is_unfinished = table.map(_text), table["solved"] < table["instances"]
    if "stopped_after_seconds" in table:
        exceeded = table["stopped_after_seconds"].map(lambda seconds: "" if pd.isna(seconds) else f"> {_text(seconds)}")
        exceeded = exceeded.where(table["failed"] == 0, "")
        for name in ("least_seconds", "most_seconds"):
            shown[name] = shown[name].where(table[name].notna(), exceeded)
        # With as many stopped as solved, the median lies between the two.
        halfway = ((table["least_seconds"] + table["stopped_after_seconds"]) / 2).map(lambda own: f"> {_text(own)}")
        is_tied = (2 * table["solved"] == table["instances"]) & (exceeded != "")
        shown["median_seconds"] = shown["median_seconds"].where(
            table["median_seconds"].notna(), exceeded.mask(is_tied, halfway)
        )
        shown["worst_gap"] = table["worst_gap"].map(lambda gap: "" if pd.isna(gap) else f"{gap:z.3%}")
        shown = shown.drop(columns=["stopped_after_seconds", *(["shifted_geomean_seconds"] if is_brief else [])])
    if (name := "shifted_geomean_seconds") in shown:
        shown[name] = shown[name].mask(is_unfinished & (shown[name] != ""), "> " + shown[name])
    unused = [name for name in ("power_capacity", "energy_capacity") if name in table and table[name].isna().all()]
    shown = shown.drop(columns=[*unused, *(DETAILS if is_brief else ())], errors="ignore")
    return shown.rename(columns=lambda name: name.replace("_", " ") if "." not in name else name)


def _text(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def latex(shown: pd.DataFrame, labels: list[str]) -> str:
    """A `tabular` for the package booktabs. A label that all rows share is left to the caption."""
    labels = [name for name in (*labels, "contender") if name in shown]
    constant = [name for name in labels if shown[name].nunique() == 1 < len(shown)]
    shown = shown.assign(solved=shown["solved"] + "/" + shown["instances"]).drop(columns=[*constant, "instances"])
    headings = [HEADINGS.get(name) or _heading(name) for name in shown]
    rows = [[_cell(text, is_label=name in labels) for name, text in row.items()] for _, row in shown.iterrows()]
    lines = [" & ".join(cells) + r" \\" for cells in ([_escaped(own) for own in headings], *rows)]
    alignment = "".join("l" if name in labels else "r" for name in shown)
    begin = rf"\begin{{tabular}}{{{alignment}}}"
    return "\n".join([begin, r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule", r"\end{tabular}", ""])


def _heading(name: str) -> str:
    last = "scenarios" if name == "scenarios.draw.count" else name.rpartition(".")[2]
    return {"contender": "Method"}.get(last) or last.replace("_", " ").capitalize()


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(sign, sign) for sign in text)


def _cell(text: str, *, is_label: bool) -> str:
    if is_label:
        return _escaped(text)
    text = _escaped(text).replace("at least ", r"$\geq$ ").replace("at most ", r"$\leq$ ")
    return re.sub(r"^-", "$-$", text.replace("neither finished", "")) or "--"
