"""The cut rules that a user brings to a run, by name or as objects, and what the result says of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import InputError
from decomp.engine.methods.benders.cuts import Cut
from decomp.engine.methods.benders.strategies import CutRule, Extensions, Round
from decomp.engine.registry import CUT_RULES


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

    def extensions(self) -> Extensions:
        """For one start of Benders. Named rules are made anew, since what they remember was of another master."""
        rules = [*self._given.cut_rules, *map(_made, self._named)]
        checked = [_Checked(name, rule, self._called) for name, rule in zip(self._names, rules, strict=True)]
        return replace(self._given, cut_rules=checked)

    @property
    def were_called(self) -> bool:
        return bool(self._called)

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
class _Checked:
    name: str
    rule: CutRule
    called: set[str]

    def cuts(self, state: Round, point: Floats) -> list[Cut]:
        self.called.add(self.name)
        found = self.rule.cuts(state, point)
        if not isinstance(found, Iterable):
            raise InputError(f"the cut rule `{self.name}` returned {found!r:.60}; return a list of decomp.Cut, or []")
        cuts = list(found)
        for cut in cuts:
            if np.size(getattr(cut, "slope", ())) != len(point) or np.isnan(np.append(cut.slope, cut.constant)).any():
                raise InputError(
                    f"the cut rule `{self.name}` returned a malformed cut; each must be a decomp.Cut without NaN, "
                    f"whose slope has {len(point)} entries, one for each first-stage variable"
                )
        return cuts
