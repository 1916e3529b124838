"""The stabiliser and the cut rules that a user brings to a run, and what the result says of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import InputError, SolverError
from decomp.engine.methods.benders.strategies import Extensions
from decomp.engine.registry import CUT_RULES
from decomp.engine.seams import Cut, CutRule, Round, Stabiliser
from decomp.engine.solvers import Unavailable


class OwnRules:
    def __init__(self, given: Extensions, names: Iterable[str]) -> None:
        for rule in given.cut_rules:
            if isinstance(rule, type) or not callable(getattr(rule, "cuts", None)):
                raise InputError(
                    f"cut_rules: {rule!r:.60} is no object with a method cuts(state, point); pass Rule() for a class, "
                    "and give a registered name in solver.benders.cut_rules"
                )
        self._given, self._named = given, list(names)
        self._names = [*(type(rule).__name__ for rule in given.cut_rules), *self._named]
        self._called: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._given.stabiliser or self._names)

    def extensions(self, view: "UserView") -> Extensions:
        """For one start of Benders. Named rules are made anew, since what they remember was of another master."""
        rules = zip(self._names, [*self._given.cut_rules, *map(_made, self._named)], strict=True)
        stabiliser = self._given.stabiliser and _OwnStabiliser(self._given.stabiliser, view)
        return Extensions(stabiliser, [_OwnRule(name, rule, view, self._called) for name, rule in rules])

    def raise_if_they_may_cause(self, error: SolverError) -> None:
        if self._called and not isinstance(error, Unavailable):
            hint = "An invalid cut from your cut rule can cause this, so check those first"
            raise SolverError(f"{error}. {hint}") from error

    def notes(self) -> list[str]:
        return [
            f"The cut rule `{name}` is not part of bess-decomp. Any plan is audited, but the bound rests on its cuts."
            for name in dict.fromkeys(self._names)
        ]

    def warnings(self) -> list[str]:
        return [
            f"The cut rule `{name}` was never called, because the run had no round in which Benders asks for cuts."
            for name in dict.fromkeys(self._names)
            if name not in self._called
        ]


def _made(name: str) -> CutRule:
    rule = CUT_RULES[name]()
    if isinstance(rule, type) or not callable(getattr(rule, "cuts", None)):
        raise InputError(
            f"solver.benders.cut_rules: the factory of `{name}` returned {rule!r:.60}; "
            "it must return an object with a method cuts(state, point)"
        )
    return rule


@dataclass(frozen=True)
class UserView:
    """How the user sees a point: times `units`. Multiplying that by `scale` gives the model's own figures."""

    units: Floats | float = 1.0
    scale: Floats | float = 1.0

    def of(self, state: Round) -> Round:
        units = self.units

        def solve_within(lower: Floats, upper: Floats) -> Floats | None:
            point = state.solve_within(lower / units, upper / units)
            return None if point is None else point * units

        return Round(
            proposal=state.proposal * units,
            centre=None if state.centre is None else state.centre * units,
            improved=state.improved,
            core=state.core * units,
            lower=state.lower * units,
            upper=state.upper * units,
            solve_within=solve_within,
            cuts_at=lambda point: [Cut(c.group, c.constant, c.slope / units) for c in state.cuts_at(point / units)],
            scale=self.scale,
            subproblems=lambda: state.subproblems(units),
            groups=state.groups,
            at_node=state.at_node,
        )


@dataclass(frozen=True)
class _OwnStabiliser:
    stabiliser: Stabiliser
    view: UserView

    def query(self, state: Round) -> Floats:
        return np.asarray(self.stabiliser.query(self.view.of(state)), dtype=float) / self.view.units


@dataclass(frozen=True)
class _OwnRule:
    name: str
    rule: CutRule
    view: UserView
    called: set[str]

    def cuts(self, state: Round, point: Floats) -> Iterator[Cut]:
        self.called.add(self.name)
        found = self.rule.cuts(self.view.of(state), point * self.view.units)
        if not isinstance(found, Iterable):
            raise InputError(f"the cut rule `{self.name}` returned {found!r:.60}; return a list of decomp.Cut, or []")
        for cut in found:
            if np.size(getattr(cut, "slope", ())) != len(point) or np.isnan(np.append(cut.slope, cut.constant)).any():
                raise InputError(
                    f"the cut rule `{self.name}` returned a malformed cut; each must be a decomp.Cut without NaN, "
                    f"whose slope has {len(point)} entries, one for each first-stage variable"
                )
            if cut.group is not None and not (
                isinstance(cut.group, int | np.integer) and 0 <= cut.group < state.groups
            ):
                raise InputError(
                    f"the cut rule `{self.name}` returned a cut for the group {cut.group!r}; give None for a "
                    f"feasibility cut, or a number below {state.groups}"
                )
            slope = np.asarray(cut.slope, dtype=float) * self.view.units
            size = abs(slope).max() if cut.group is None and slope.any() else 1.0  # such a cut has no unit of its own
            yield Cut(cut.group, cut.constant / size, slope / size)
