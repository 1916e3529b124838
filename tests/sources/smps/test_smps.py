"""SMPS problems are solved to optima that are known by other means.

The newsvendor buys at 2, sells at 5 and returns at 0.5, so that buying x earns 4.5·E[min(x, demand)] − 1.5·x.
Demand is 40, 60 or 100 with probabilities 0.2, 0.5 and 0.3, and the best is 162 at x = 60.
"""

import itertools

import numpy as np
import pytest
from scipy import linalg, optimize

import decomp
from decomp.sources.smps import source
from decomp.sources.smps.audit import audit
from tests.conftest import shared
from tests.smps_files import CORE, NEWSVENDOR, STOCH, TIME, solved, stoch, write_smps

DEMAND = ["INDEP DISCRETE", " RHS DEMAND 40 0.2", " RHS DEMAND 60 0.5", " RHS DEMAND 100 0.3"]
BY_HAND = {
    "without periods": (DEMAND, 162, 60),
    "added": (["INDEP DISCRETE ADD", " RHS DEMAND -28 0.2", " RHS DEMAND -8 0.5", " RHS DEMAND 32 0.3"], 162, 60),
    # Demand is 34 or 68.
    "multiplied": (["INDEP DISCRETE MULTIPLY", " RHS DEMAND 0.5 0.5", " RHS DEMAND 1 0.5"], 4.5 * 51 - 102, 68),
    # The mean price is 7, at which it pays to serve the highest demand.
    "price": ([*DEMAND, " SELL PROFIT 5 0.5", " SELL PROFIT 9 0.5"], 6.5 * 68 - 150, 100),
    "first-stage cost": ([*DEMAND, " BUY PROFIT -1 0.5", " BUY PROFIT -2 0.5"], 4.5 * 68 - 100, 100),
    # The mean cost is 0, but for rounding, so the cart is filled.
    "cancelling costs": (
        [*DEMAND, " BUY PROFIT -2.5 0.5", " BUY PROFIT 1 0.2", " BUY PROFIT 3.5 0.3"],
        4.5 * 68 + 0.5 * 120,
        120,
    ),
    "constant": ([*DEMAND, " RHS PROFIT 10 0.5", " RHS PROFIT 30 0.5"], 162 - 20, 60),
    "upper bound": (["INDEP DISCRETE", " UP BND SELL 10 0.5", " UP BND SELL 50 0.5"], 4.5 * 30 - 75, 50),
    # Ten papers must go back half of the time, and it pays to buy them on top of the 68 that sell.
    "lower bound": (["INDEP DISCRETE", " LO BND RETURN 0 0.5", " LO BND RETURN 10 0.5"], 4.5 * 68 - 1.5 * 78, 78),
    # Half of the papers are lost half of the time: 34 or 68 sell.
    "technology": (["INDEP DISCRETE", " BUY STOCK -1 0.5", " BUY STOCK -0.5 0.5"], 5 * 51 - 136, 68),
    # Half of the time, each paper satisfies two customers.
    "recourse": (["INDEP DISCRETE", " SELL DEMAND 1 0.5", " SELL DEMAND 2 0.5"], 4.5 * 51 - 102, 68),
    # The second outcome keeps the first one's price of 9, not the core's.
    "blocks": (
        ["BLOCKS DISCRETE", " BL B DAY 0.5", " RHS DEMAND 40", " SELL PROFIT 9", " BL B DAY 0.5", " RHS DEMAND 80"],
        8.5 * 60 - 120,
        80,
    ),
    # B keeps the price of its parent, and C has the core's price and demand.
    "scenarios": (
        [
            *("SCENARIOS DISCRETE", " SC A ROOT 0.25 DAY", " RHS DEMAND 40", " SELL PROFIT 9"),
            *(" SC B A 0.25 DAY", " RHS DEMAND 80", " SC C 'ROOT' 0.5 DAY"),
        ],
        8.5 * (10 + 20) + 4.5 * 34 - 120,
        80,
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_randomness_by_hand(name, tmp_path):
    lines, profit, bought = BY_HAND[name]
    result = solved(write_smps(tmp_path, sto=stoch(*lines)))
    assert (result.status, result.sense) == ("optimal", "maximise")
    assert (result.objective, result.lower_bound, result.upper_bound) == pytest.approx([profit] * 3)
    assert result.first_stage == pytest.approx({"BUY": bought})


def test_fixed_format_may_have_blanks_in_names(tmp_path):
    files = [text.replace("DEMAND", "TO ASK").replace("BUY  ", "A BUY") for text in (CORE, TIME, STOCH)]
    result = solved(write_smps(tmp_path, *files))
    assert (result.objective, result.first_stage) == (pytest.approx(162), pytest.approx({"A BUY": 60}))


def test_free_format_and_untidy_files(tmp_path):
    def untidy(text):
        lines = ["\t".join(line.split()) for line in text.replace("BUY", "bought_in_the_morning").splitlines()]
        return "\r\n\r\n".join(["* caf\xe9", *lines]).replace("120", "1.2D2").encode("latin-1") + b"\r\n\x1a"

    result = solved(write_smps(tmp_path, *map(untidy, (CORE, TIME, STOCH))))
    assert result.first_stage == pytest.approx({"bought_in_the_morning": 60})


def test_explicit_periods_are_the_same_problem(tmp_path):
    rows, columns = " CART MORNING\n STOCK DAY\n DEMAND DAY", " SELL DAY\n BUY MORNING\n RETURN DAY"
    time = f"TIME P\nPERIODS EXPLICIT\n MORNING\n DAY\nROWS\n{rows}\nCOLUMNS\n{columns}\nENDATA"
    assert decomp.load_case(write_smps(tmp_path, tim=time)).fingerprint() == decomp.load_case(NEWSVENDOR).fingerprint()


def test_any_file_finds_its_fellows(tmp_path):
    core = write_smps(tmp_path)
    hashes = {decomp.load_case(core.with_suffix(ending)).fingerprint() for ending in (".cor", ".tim", ".sto")}
    other = core.with_suffix(".sto").rename(tmp_path / "other.sto")
    (tmp_path / "all.smps").write_text("other.sto\np.cor\np.tim\n")
    hashes |= {decomp.load_case(path).fingerprint() for path in (tmp_path / "all.smps", other, core)}
    assert hashes == {decomp.load_case(NEWSVENDOR).fingerprint()}


def random_problem(seed):
    """Figures by name for a core with columns x0 to x5 and rows r0 to r3, and two blocks of outcomes.

    The first stage is r0, x0 and x1. The costly x4 and x5 let r1 be met, but the other rows may not be.
    """
    random = np.random.default_rng(seed)

    def draw(name):
        low, high = {"LO": (-9, -1), "UP": (2, 9), "RHS": (-4, 5), "RNG": (-20, 20)}.get(name[0].split()[0], (-3, 4))
        return random.integers(2 * low, 2 * high) / 2

    names = [(f"x{j}", row) for j in range(4) for row in ("obj", "r1", "r2", "r3")]
    names += [("RHS", row) for row in ("obj", "r1", "r2", "r3")] + [("RNG", "r2"), ("RNG", "r3")]
    names += [(f"{end} BND", f"x{j}") for end in ("LO", "UP") for j in (2, 3)]
    core = {name: draw(name) for name in names} | {("x0", "r0"): 1, ("x1", "r0"): 1, ("RHS", "r0"): 7}
    core |= {("x4", "obj"): 20, ("x5", "obj"): 20, ("x4", "r1"): 1, ("x5", "r1"): -1}
    core |= {("LO BND", f"x{j}"): 0 for j in (0, 1, 4, 5)} | {("UP BND", f"x{j}"): 50 for j in (0, 1, 4, 5)}
    blocks, places = [], random.permutation(len(names))[:8].reshape(2, 4)
    for chosen, chances in zip(places, ([0.25, 0.75], [0.5, 0.2, 0.3]), strict=True):
        blocks.append([(chance, {names[at]: draw(names[at]) for at in chosen}) for chance in chances])
    return core, ["L", *random.choice(list("LGE"), 3)], random.random(6) < 0.2 * (seed % 2), blocks


def as_smps(core, types, integer, blocks, sense):
    def lines(figures, *firsts):
        return [f" {first} {second} {value}" for (first, second), value in figures.items() if first in firsts]

    text = ["NAME P", f"OBJSENSE {sense}", "ROWS", " N obj", *(f" {kind} r{i}" for i, kind in enumerate(types))]
    text.append("COLUMNS")
    for j in range(6):
        own = lines(core, f"x{j}")
        text += [" M 'MARKER' 'INTORG'", *own, " M 'MARKER' 'INTEND'"] if integer[j] else own
    text += ["RHS", *lines(core, "RHS"), "RANGES", *lines(core, "RNG"), "BOUNDS", *lines(core, "LO BND", "UP BND")]
    outcomes = ["BLOCKS DISCRETE"]
    for number, block in enumerate(blocks):
        for chance, figures in block:
            outcomes += [f" BL B{number} T2 {chance}", *lines(figures, *(first for first, _ in figures))]
    return "\n".join([*text, "ENDATA"]), "TIME P\nPERIODS\n x0 r0 T1\n x2 r1 T2\nENDATA", stoch(*outcomes)


def extensive_optimum(core, types, integer, blocks, sign):
    """By SciPy, with a whole copy of the core for each scenario and rows that tie the first stages."""
    costs, matrices, sides, bounds, constant = [], [], [], [], 0.0
    for (p, some), (q, others) in itertools.product(*blocks):
        own = core | some | others
        costs += [p * q * own[f"x{j}", "obj"] for j in range(6)]
        constant -= p * q * own["RHS", "obj"]
        matrices.append([[own.get((f"x{j}", f"r{i}"), 0) for j in range(6)] for i in range(4)])
        bounds += [(own["LO BND", f"x{j}"], own["UP BND", f"x{j}"]) for j in range(6)]
        for i, kind in enumerate(types):
            rhs, span = own["RHS", f"r{i}"], own.get(("RNG", f"r{i}"), 0 if kind == "E" else np.inf)
            sides.append(sorted([rhs, rhs + {"L": -abs(span), "G": abs(span), "E": span}[kind]]))
    count, (lower, upper), whole = len(matrices), np.transpose(bounds), np.tile(integer, len(matrices))
    found = optimize.milp(
        sign * np.array(costs),
        integrality=whole,
        bounds=optimize.Bounds(np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)),
        constraints=[
            optimize.LinearConstraint(linalg.block_diag(*matrices), *np.transpose(sides)),
            optimize.LinearConstraint(np.kron(np.diff(np.eye(count), axis=0), np.eye(2, 6)), 0, 0),
        ],
        options={"mip_rel_gap": 0},
    )
    return sign * found.fun + constant if found.success else None


@pytest.mark.parametrize("seed", range(24))
def test_random_problems_match_their_extensive_form(seed, tmp_path):
    problem, (sense, sign) = random_problem(seed), ("MAX", -1) if seed % 3 == 0 else ("MIN", 1)
    result, optimum = solved(write_smps(tmp_path, *as_smps(*problem, sense))), extensive_optimum(*problem, sign)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize(
    ("file", "method", "optimum", "scenarios"),
    [
        ("pgp2.cor", "benders", 447.3244, 576),
        ("farmer.sto", "monolithic", -108_390, 3),
        ("pltexpA2_6.smps", "monolithic", -9.479354, 6),
    ],
)
def test_published_optima(file, method, optimum, scenarios):
    result = solved(shared(f"data/smps/{file}"), {"solver.method": method, "solver.gap": 1e-7})
    assert (result.objective, result.bound) == pytest.approx([optimum] * 2, rel=1e-6)
    assert (result.problem["scenarios"], result.problem["sampled"]) == (scenarios, False)


@pytest.mark.parametrize(
    ("name", "columns", "scenarios", "sampled"),
    [
        ("20", [63, 764], 1000, True),
        ("ssn", [89, 706], 1000, True),
        ("storm", [121, 1259], 1000, True),
        ("lands3", [4, 12], 1000, True),
        ("sslp_5_25_50", [5, 130], 50, False),
        ("dcap233_200", [12, 27], 200, False),
    ],
)
def test_the_larger_benchmarks_are_read(name, columns, scenarios, sampled):
    case = decomp.load_case(shared(f"data/smps/{name}.cor"))
    first = case.periods.first_columns
    assert [first.sum(), (~first).sum()] == columns
    assert (len(case.scenarios.weights), case.scenarios.draw is not None) == (scenarios, sampled)


def test_few_outcomes_are_listed():
    result = solved(NEWSVENDOR)
    table = result.schedules["second_stage"]
    assert result.notes == ["Every outcome is listed: 3 in all."]
    assert result.costs == pytest.approx({"first_stage": -120, "second_stage": 282})
    assert table.index.get_level_values("probability").tolist() == [0.2, 0.5, 0.3]
    assert table.to_numpy() == pytest.approx(np.array([[40, 20], [60, 0], [60, 0]]))


@pytest.mark.parametrize(("prices", "scenarios"), [(100, 10_000), (125, 1000)])
def test_many_outcomes_are_sampled(prices, scenarios, tmp_path):
    lines = [f" RHS DEMAND {n} 0.01" for n in range(100)] + [f" SELL PROFIT {n} {1 / prices}" for n in range(prices)]
    case = decomp.load_case(write_smps(tmp_path, sto=stoch("INDEP DISCRETE", *lines)))
    assert (case.scenarios.outcomes, len(case.scenarios.weights)) == (100 * prices, scenarios)


def test_a_sample_is_solved_and_said_to_be_one():
    draw = {"scenarios.draw.count": 20, "scenarios.draw.seed": 3}
    demand, result = decomp.load_case(NEWSVENDOR, draw).scenarios.values, solved(NEWSVENDOR, draw)
    assert result.objective == pytest.approx(max(4.5 * np.minimum(x, demand).mean() - 1.5 * x for x in (40, 60, 100)))
    assert result.notes[0].startswith("Sampled 20 scenarios from 3 outcomes, with seed 3.")
    assert "the bound are the sample's" in result.notes[0]


def test_samples_follow_their_distributions_and_their_seed(tmp_path):
    lines = [*DEMAND, "INDEP NORMAL", " SELL PROFIT 5 0.25", "INDEP UNIFORM MULTIPLY", " RETURN PROFIT 1 3"]
    path = write_smps(tmp_path, sto=stoch(*lines))

    def sample(count, seed):
        return decomp.load_case(path, {"scenarios.draw": {"count": count, "seed": seed}}).scenarios.values

    demand, price, refund = (values := sample(20_000, 1)).T
    assert [(demand == level).mean() for level in (40, 60, 100)] == pytest.approx([0.2, 0.5, 0.3], abs=0.015)
    assert (price.mean(), price.std()) == pytest.approx((5, 0.5), abs=0.015)
    assert (refund.min(), refund.mean(), refund.max()) == pytest.approx((0.5, 1, 1.5), abs=0.015)
    assert np.corrcoef(values.T) == pytest.approx(np.eye(3), abs=0.03)
    assert (sample(10, 1) == values[:10]).all()
    assert (sample(10, 2) != values[:10]).any()


def test_no_optimum(tmp_path):
    too_many = stoch("INDEP DISCRETE", " LO BND SELL 0 0.5", " LO BND SELL 70 0.5")
    result = solved(write_smps(tmp_path, sto=too_many))
    assert (result.status, result.objective, result.bound, result.first_stage) == ("infeasible", None, None, None)
    assert solved(write_smps(tmp_path, cor=CORE.replace("120", "1e30").replace("0.5 ", "3.0 "))).status == "unbounded"


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ((0, slice(1, 3)), (50, 10), "row `DEMAND` by 10 in scenario 0"),  # the core's demand of 68 would allow it
        ((1, 2), 0.01, "row `STOCK` by 0.01 in scenario 1"),
        ((2, slice(1, 3)), (61, -1), "the lower bound of `RETURN` by 1 in scenario 2"),
        ((2, slice(0, 2)), (100, 100), "the common first-stage value of `BUY` by 40 in scenario 2"),
        ((1, 1), np.nan, "the range of `SELL`"),
    ],
)
def test_the_audit_catches_a_corrupted_solution(place, value, words):
    case, values = decomp.load_case(NEWSVENDOR), np.array([[60.0, 40, 20], [60, 60, 0], [60, 60, 0]])
    assert sum(audit(case, values, np.ones(3), np.ones(3)).values()) == pytest.approx(162)
    values[place] = value
    with pytest.raises(decomp.AuditError, match=words):
        audit(case, values, np.ones(3), np.ones(3))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([[20, 20, 0], [20, 20, 0]], "row `STOCK` by 10 in scenario 1"),
        ([[60, 60, 0], [60, 30, 0]], "the upper bound of `SELL` by 10 in scenario 0"),
        ([[21, 21, 0], [21, 10, 0.5]], "the integrality of `RETURN` by 0.5 in scenario 1"),
    ],
)
def test_the_audit_knows_each_scenarios_own_figures(values, words, tmp_path):
    lines = ["SCENARIOS", " SC A ROOT 0.5 DAY", " UP BND SELL 50", " SC B ROOT 0.5 DAY", " BUY STOCK -0.5"]
    core = CORE.replace("ENDATA", "BOUNDS\n UI BND RETURN 99\n UP BND SELL 99\nENDATA")
    case = decomp.load_case(write_smps(tmp_path, cor=core, sto=stoch(*lines)))
    with pytest.raises(decomp.AuditError, match=words):
        audit(case, np.array(values, dtype=float), np.ones(3), np.ones(3))


@pytest.mark.parametrize(
    ("slip", "words"),
    [({"sto": STOCH.replace(" 40 ", " 50 ")}, "row `DEMAND` by 10"), ({"cor": CORE.replace("-2", "-3")}, "its audit")],
)
def test_a_wrongly_compiled_problem_gives_no_answer(slip, words, tmp_path, monkeypatch):
    compiled = source.compile_smps(decomp.load_case(write_smps(tmp_path, **slip)))
    monkeypatch.setattr(source, "compile_smps", lambda case: compiled)
    with pytest.raises(decomp.AuditError, match=words):
        solved(NEWSVENDOR)


def test_huge_penalties_do_not_hide_the_other_costs(tmp_path):
    penalties = "".join(f" BORROW{n} PROFIT -1e12 STOCK -1\n" for n in range(30))
    path = write_smps(tmp_path, cor=CORE.replace("RHS\n", f"{penalties}RHS\n"))
    result = solved(path)
    assert (result.objective, result.bound) == pytest.approx((162, 162))
    assert "too small beside those that are avoided" in " ".join(result.notes)
    stopped = solved(path, callback=lambda line: line.objective is not None)
    assert stopped.objective <= 162 + 1e-6
    assert (stopped.status, stopped.bound, stopped.gap) == ("interrupted", None, None)
