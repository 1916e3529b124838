"""Check a solution against the file's own figures. Nothing here goes through the program that was solved."""

from collections.abc import Iterable

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError
from decomp.sources.smps.case import SmpsCase
from decomp.sources.smps.places import Kind

TOLERANCE = 1e-6
"""As a share of a row's terms, where each continuous column counts as at least one of its own units."""


def audit(case: SmpsCase, values: Floats, column_units: Floats, row_units: Floats) -> dict[str, float]:
    """The expected objective of `values`, which has one row a scenario, by its terms. The units only set tolerances."""
    core, first = case.core, case.periods.first_columns
    _require(np.where(np.isfinite(values), 0.0, np.inf), 0.0, "the range of", core.columns)
    _require(abs(values - values[0]) * first, 0.0, "the common first-stage value of", core.columns)
    _require(abs(values - np.rint(values)) * core.integer, TOLERANCE, "the integrality of", core.columns)
    for kind, own, sign in ((Kind.LOWER, core.lower, -1.0), (Kind.UPPER, core.upper, 1.0)):
        _, columns, bounds = case.scenarios.of(kind)
        excess = sign * (values - own)
        excess[:, columns] = sign * (values[:, columns] - bounds)
        allowed = TOLERANCE * (10 * column_units + abs(values) * ~core.integer)
        _require(excess, allowed, f"the {kind.name.lower()} bound of", core.columns)
    _check_rows(case, values, column_units, row_units)
    return _costs(case, values)


def _check_rows(case: SmpsCase, values: Floats, column_units: Floats, row_units: Floats) -> None:
    core, (rows, columns, entries) = case.core, case.scenarios.of(Kind.ENTRY)
    certain = core.matrix.tolil()
    certain[rows, columns] = 0.0
    certain = certain.tocsr()
    # A big-M that a binary has switched on must not excuse the rest of its row.
    sizes = np.where(core.integer, 1e-6 * abs(values), np.maximum(abs(values), column_units))
    activity, terms = values @ certain.T, sizes @ abs(certain).T
    np.add.at(activity.T, rows, (entries * values[:, columns]).T)
    np.add.at(terms.T, rows, (abs(entries) * sizes[:, columns]).T)
    moved, lower, upper = case.scenarios.sides(core)
    excess = np.maximum(core.row_lower - activity, activity - core.row_upper)
    excess[:, moved] = np.maximum(lower - activity[:, moved], activity[:, moved] - upper)
    _require(excess, TOLERANCE * (10 * row_units + terms), "row", core.rows)


def _costs(case: SmpsCase, values: Floats) -> dict[str, float]:
    core, weights, first = case.core, case.scenarios.weights, case.periods.first_columns
    (_, columns, costs), objective_rhs = case.scenarios.of(Kind.COST), case.scenarios.of(Kind.OBJECTIVE_RHS)[2]
    paid = core.cost * (weights @ values)
    paid[columns] = weights @ (costs * values[:, columns])
    constant = -float((weights @ objective_rhs).sum()) if objective_rhs.size else core.constant
    terms = {"first_stage": float(paid[first].sum()), "second_stage": float(paid[~first].sum())}
    return terms | ({"constant": constant} if constant else {})


def _require(excess: Floats, allowed: Floats | float, what: str, names: Iterable[str]) -> None:
    if (broken := excess > allowed).any():
        scenario, at = np.argwhere(broken)[0]
        raise AuditError(
            f"the solution breaks {what} `{list(names)[at]}` by {excess[scenario, at]:.6g} in scenario {scenario}"
        )
