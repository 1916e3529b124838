"""Every method on every solver agrees with the monolith on random sites, or refuses by name."""

from importlib.util import find_spec

import pytest

from tests.conftest import slow_after
from tests.cross_checks import _fault_of, faults
from tests.random_markets import FIRST_SEED

SOLVERS = ["highs", *(name for name, module in (("gurobi", "gurobipy"), ("scip", "pyscipopt")) if find_spec(module))]
ONCE_WRONG = [21, 34, 57, 1195, 1445, 10237]


@pytest.mark.parametrize(
    "seed", slow_after(10, sorted({*range(100), *ONCE_WRONG, *range(FIRST_SEED, FIRST_SEED + 30)}))
)
def test_a_random_site_has_one_answer(seed, tmp_path):
    assert not (found := list(faults(seed, tmp_path, SOLVERS))), "\n".join(found)


@pytest.mark.parametrize("reference", [("optimal", 5.0, 5.0), ("optimal", 7.0, 7.0), ("infeasible", None, None)])
def test_a_disagreement_is_noticed(solve, reference):
    result = solve(load=[2], grid={"price": 3})
    assert _fault_of(result, 1, reference)
    assert not _fault_of(result, 1, ("optimal", 6.0, 6.0))
