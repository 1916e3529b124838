"""Read a user's Pyomo model, and refuse by name what would not be solved as it is written."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.indexed_component import ActiveIndexedComponent
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.network import Arc, Port

from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled, scalars
from decomp.engine.compiler import compile_model

_UNDERSTOOD = (
    *(pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Suffix),
    *(pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.BuildAction, pyo.BuildCheck),
    # These state nothing by themselves. What uses them is a constraint or an arc, which is judged on its own.
    *(Port, pyo.BooleanVar, pyo.ExternalFunction),
)
_DISCRETISE = "is not discretised; apply the transformation dae.finite_difference or dae.collocation to the whole model"
_UNTRANSFORMED = {
    Arc: "is not expanded; apply the transformation network.expand_arcs",
    **dict.fromkeys((ContinuousSet, DerivativeVar, Integral), _DISCRETISE),
}
_SOS_SUFFIXES = ("sosno", "ref", "sos", "sosref")


def read_model(model: Any, first_stage: Any) -> Compiled:
    require_understood(model)
    first_stage = list(variables_in(first_stage))
    compiled = compile_model(model, first_stage)
    template = compiled.program.template
    for variable in first_stage:
        if id(variable) not in compiled.column_of:
            raise InputError(f"first_stage: `{variable.name}` is not part of this model")
    for column in np.flatnonzero(template.is_used & template.integer):
        if not (variable := compiled.variables[column]).is_integer():
            raise InputError(f"the domain of `{variable.name}` is not an interval; use reals, integers or binaries")
    return replace(compiled, program=replace(compiled.program, is_written_out=True))


def require_understood(model: Any) -> None:
    if isinstance(model, ICategorizedObject):
        raise InputError("this is a pyomo.kernel model, which is not read; build it as a pyomo.environ.ConcreteModel")
    if not isinstance(model, BlockData) or not model.is_constructed():
        raise InputError("a concrete Pyomo model is needed; call create_instance() on an abstract one")
    for component in model.component_objects(active=True):
        if component.ctype not in _UNDERSTOOD and not _is_transformed(component):
            name, kind = component.name, component.ctype.__name__
            if component.ctype in _UNTRANSFORMED:
                raise InputError(f"the {kind} `{name}` {_UNTRANSFORMED[component.ctype]}")
            raise InputError(f"`{name}` is a {kind}, which is not solved; write it as linear constraints")
        if component.ctype is pyo.Suffix and component.local_name in _SOS_SUFFIXES and len(component):
            raise InputError(
                f"the suffix `{component.name}` declares SOS constraints, which are not solved; "
                "write them with binary variables"
            )


def _is_transformed(component: Any) -> bool:
    """Whether only its shell is left. Discretised derivatives and integrals are plain variables and expressions."""
    if component.ctype is ContinuousSet:
        return "scheme" in component.get_discretization_info()
    return isinstance(component, ActiveIndexedComponent) and not any(part.active for part in component.values())


def variables_in(given: Any) -> Iterator[Any]:
    """The scalar variables in any nesting of variables, slices, lists and dictionaries."""
    if isinstance(given, IndexedComponent_slice):  # asking a slice for an attribute would only extend it
        yield from variables_in(list(given))
    elif getattr(given, "ctype", None) is pyo.Var:
        yield from scalars([given])
    elif isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "ctype"):
        for item in given.values() if isinstance(given, Mapping) else given:
            yield from variables_in(item)
    else:
        raise InputError(f"first_stage: `{given}` is not a Pyomo variable; list variables, such as [model.x]")
