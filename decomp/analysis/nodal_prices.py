"""Each bus's marginal price of energy, with the sizes and all on/off decisions fixed."""

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.engine.methods.duals import solve_closely
from decomp.engine.runtime import Search, Solvers, value_of
from decomp.engine.solvers import Status
from decomp.pipeline import Answer
from decomp.results.result import Result
from decomp.site.case.schema import at_bus
from decomp.sources.site import SiteSource


def add_nodal_prices(result: Result, search: Search) -> None:
    """Raises `Stopped` if the search is stopped first."""
    answer: Answer = result._answer
    assert isinstance(answer.source, SiteSource)
    case = answer.source.case
    if (prices := value_of(lambda: _prices(answer, search.solvers), search)) is None:
        result.notes.append("There are no nodal prices, because the solver found no optimum at the plan's sizes.")
        return
    table = pd.DataFrame({f"price.{bus}": own.ravel() for bus, own in zip(case.loads, prices, strict=True)})
    result.schedules["prices"] = result.dispatch.filter(["time"]).join(table.set_index(result.dispatch.index))
    for bus, own in zip(case.loads, prices, strict=True):
        result.network["buses"][bus]["mean_price"] = float(case.weights @ np.nan_to_num(own).mean(axis=1))


def _prices(answer: Answer, solvers: Solvers) -> Floats | None:
    """By bus, scenario and step. Scenarios are solved apart, unless they share a month's peaks or a target."""
    assert isinstance(answer.source, SiteSource)
    compiled, program, formulation = answer.compiled, answer.program, answer.source.formulation
    case, values = formulation.case, np.asarray(answer.best.values)
    row_of = {id(own): row for row, own in enumerate(compiled.constraints)}
    balances = (formulation.model.component(at_bus("balance", bus)).power for bus in case.loads)
    rows = np.array([[row_of[id(own)] for own in balance.values()] for balance in balances])
    is_fixed = program.template.integer.copy()
    is_fixed[compiled.columns(list(formulation.sizes.values()))] = True

    weighted, prices = np.flatnonzero(case.weights), np.full((len(rows), *case.load.shape), np.nan)
    share_peaks = case.has_several_periods and case.config.grid and case.config.grid.monthly_peaks
    for together in [weighted] if share_peaks or case.renewable_target is not None else weighted[:, None]:
        part = program.with_scenarios(
            program.inputs[together], weights := case.weights[together] / case.weights[together].sum()
        )
        flat, fixed = part.flattened(values[together]), np.unique(part.positions()[:, is_fixed])
        solved = solve_closely(part.extensive_form().with_fixed(fixed, flat[fixed]).relaxed(), flat, solvers)
        if solved.status is not Status.OPTIMAL:
            return None
        places = part.row_positions()[rows][:, None] + int(part.own_rows().sum()) * np.arange(len(together))[:, None]
        prices[:, together] = solved.row_duals[places] / weights[:, None]
    return prices * compiled.cost_scale / compiled.row_scale[rows][:, None] / case.step_hours + 0.0
