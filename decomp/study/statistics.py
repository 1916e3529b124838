"""Summaries of a study's cells. A cell that did not finish is counted, never dropped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from decomp.results.record import bounds_agree

SHIFT_SECONDS = 1.0
SOLVED = ("optimal", "approximate", "infeasible", "unbounded")
STOPPED = ("time_limit", "stalled")


@dataclass(frozen=True)
class Axes:
    """Label columns by their part: what is solved, who solves it, and what is only a replicate."""

    problem: list[str]
    contender: list[str]
    replicate: list[str]

    @classmethod
    def of(cls, labels: list[str]) -> "Axes":
        contender = [name for name in labels if name in ("variant", "method", "solver") or name.startswith("solver.")]
        replicate = [name for name in labels if name in ("seed", "repeat")]
        return cls([name for name in labels if name not in contender + replicate], contender, replicate)

    @property
    def instance(self) -> list[str]:
        """A repeat is no new instance."""
        return self.problem + [name for name in self.replicate if name != "repeat"]


def joined(cells: pd.DataFrame, columns: list[str]) -> pd.Series:
    """A readable name for each row's place on some axes."""
    varying = [name for name in columns if cells[name].nunique() > 1] or columns[:1]
    parts = [
        cells[name].map(lambda value, name=name: f"{name}={value}" if "." in name else str(value)) for name in varying
    ]
    return pd.concat(parts, axis=1).agg(" ".join, axis=1) if parts else pd.Series("all", cells.index)


def shifted_geometric_mean(seconds: pd.Series) -> float:
    return float(np.exp(np.log(seconds + SHIFT_SECONDS).mean(skipna=False)) - SHIFT_SECONDS)


def instances(cells: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    """For each instance and contender, the repeat of median time, with unfinished ones counted as the slowest."""
    cells = cells.assign(solved=cells["status"].isin(SOLVED), stopped=cells["status"].isin(STOPPED))
    cells = cells.assign(time=cells["seconds"].where(cells["solved"], np.inf))
    groups = cells.sort_values("time", kind="stable").groupby(axes.instance + axes.contender)
    is_median = groups.cumcount() == groups["status"].transform("size") // 2
    return cells.assign(runs=groups["status"].transform("size"))[is_median.reindex(cells.index)]


def summary(cells: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    """One row for each problem and contender. A time that would rest on an unfinished run is missing."""
    by, every = axes.problem + axes.contender, cells["seconds"].where(cells["status"].isin(SOLVED), np.inf)
    spread = every.groupby([cells[name] for name in by]).agg(least_seconds="min", most_seconds="max")
    cells = instances(cells, axes)
    groups = cells.assign(cpu=cells.get("cpu_seconds", np.nan), limit=cells["seconds"].where(cells["stopped"]))
    groups = groups.assign(cpu=groups["cpu"].where(cells["solved"], np.inf)).groupby(by, sort=False)
    table = groups.agg(
        instances=("status", "size"),
        runs=("runs", "sum"),
        solved=("solved", "sum"),
        timed_out=("stopped", "sum"),
        median_seconds=("time", "median"),
        median_cpu_seconds=("cpu", lambda own: own.median(skipna=False)),
        stopped_after_seconds=("limit", "min"),
        shifted_geomean_seconds=("seconds", shifted_geometric_mean),
        build_seconds=("build_seconds", "median"),
        peak_memory_mb=("peak_memory_mb", "max"),
        worst_gap=("gap", lambda gaps: gaps.max(skipna=False)),
        objective=("objective", "median"),
        power_capacity=("power_capacity", "median"),
        energy_capacity=("energy_capacity", "median"),
    )
    for place, name in enumerate(spread, start=table.columns.get_loc("median_seconds") + 1):
        table.insert(place, name, spread[name])
    table = table.replace(np.inf, np.nan).reset_index()
    failed = table["instances"] - table["solved"] - table["timed_out"]
    table.insert(table.columns.get_loc("timed_out") + 1, "failed", failed)
    if baseline := _monolith(cells, axes):
        table["speed_up"] = [_speed_up(group, cells, axes, *baseline) for _, group in groups]
    return table


def _monolith(cells: pd.DataFrame, axes: Axes) -> tuple[str, str] | None:
    """The axis on which the monolith lies, and its label there: a method, or the one variant that asks for it."""
    if "method" in axes.contender and (cells["method"] == "monolithic").any():
        return "method", "monolithic"
    if "variant" not in axes.contender:
        return None
    variants = cells.loc[cells["asked_method"] == "monolithic", "variant"].unique()
    return ("variant", variants[0]) if len(variants) == 1 < cells["variant"].nunique() else None


def _speed_up(runs: pd.DataFrame, cells: pd.DataFrame, axes: Axes, axis: str, label: str) -> str:
    """The monolith's median time over that of `runs`, on the draws that both were given."""
    same = [name for name in axes.instance + axes.contender if name != axis]
    monolith = cells[cells[axis] == label]
    runs, monolith = runs.merge(monolith[same], on=same), monolith.merge(runs[same], on=same)
    both = pd.concat([runs, monolith])
    if (both[axis] == label).all() or not (both["solved"] | both["stopped"]).all():
        return ""
    is_floor, is_ceiling = monolith["stopped"].any(), runs["stopped"].any()
    if is_floor and is_ceiling:
        return "neither finished"
    ratio = monolith["seconds"].median() / runs["seconds"].median()
    return ("at least " if is_floor else "at most " if is_ceiling else "") + f"{ratio:.3g}"


def overall(cells: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    """One row for each contender, over the instances that every contender was given."""
    groups = _common_instances(cells, axes).groupby("contender", sort=False)
    return groups.agg(
        instances=("status", "size"),
        runs=("runs", "sum"),
        solved=("solved", "sum"),
        shifted_geomean_seconds=("seconds", shifted_geometric_mean),
    ).reset_index()


def _common_instances(cells: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    cells = instances(cells, axes)
    cells = cells.assign(contender=joined(cells, axes.contender))
    entered = cells.groupby(axes.instance)["contender"].transform("nunique")
    return cells[entered == cells["contender"].nunique()]


def performance_ratios(cells: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    """Dolan and Moré's ratios, by instance and contender: time over the best time, infinite if unsolved."""
    times = _common_instances(cells, axes).pivot(index=axes.instance, columns="contender", values="time")
    return times.div(times.min(axis=1), axis=0).fillna(np.inf)


def contradictions(cells: pd.DataFrame, labels: list[str]) -> list[str]:
    """Where runs of the very same problem cannot all be right."""
    cells = cells.assign(**{name: None for name in ("sense", "upper_bound") if name not in cells})  # as for batteries
    found = []
    for _, group in cells.dropna(subset="input_hash").groupby("input_hash"):
        if bounds_agree(list(group.astype(object).where(group.notna(), None).itertuples())) is False:
            names = joined(group, labels)
            claims = [
                f"{name}: {row.status}, plan {row.objective:.10g}, "
                f"bound {row.upper_bound if row.sense == 'maximise' else row.lower_bound:.10g}"
                for name, row in zip(names, group.itertuples(), strict=True)
            ]
            side = "below" if (group["sense"] == "maximise").any() else "above"
            found.append(f"{group['case'].iloc[0]}: a bound lies {side} another run's plan ({'; '.join(claims)})")
    return found
