"""A bad SMPS file is refused with its name, the line and a remedy."""

import os
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import decomp
from decomp.sources.smps import limits
from decomp.sources.smps.compiling import compile_smps
from tests.smps_files import CORE, NEWSVENDOR, STOCH, TIME, solved, stoch, write_smps

EXAMPLES = int(os.environ.get("DECOMP_SEEDS", 40)) * 4
FILES = {"cor": CORE, "tim": TIME, "sto": STOCH}


def bounds(*lines):
    return "\n".join(["BOUNDS", *lines, "ENDATA"])


@pytest.mark.parametrize(
    ("ending", "old", "new", "line", "words"),
    [
        ("cor", "    MAX", "    MOST", 4, "`MOST` is no sense; write MAX or MIN"),
        ("cor", " L  CART", " X  CART", 7, "this is no row; write its type"),
        ("cor", " L  DEMAND", " L  CART", 9, "the row `CART` is repeated; give"),
        ("cor", "BUY       STOCK", "BUY       STOK ", 12, "`STOK` is no row of the core; did you mean `STOCK`?"),
        ("cor", "BUY       STOCK", "BUY       CART ", 12, "`BUY` has a second entry in row `CART`; keep one"),
        ("cor", "-1\n", "-1e-13\n", 12, "a solver would drop -1e-13 in row `STOCK`; make it 0"),
        ("cor", "RETURN", "BUY   ", 15, "the column `BUY` began earlier; keep its entries together"),
        ("cor", "120", "1,2", 17, "`1,2` is not a number; write one such as"),
        ("cor", "120", "nan", 17, "`nan` is not a number; write one such as"),
        ("cor", "120", "1e16", 17, "1e16 is too large; keep figures below 1e+15, or write 1e30"),
        ("cor", "ENDATA", "", 17, "the file ends without ENDATA; check that it is whole"),
        ("cor", "ENDATA", "QUADOBJ\n SELL SELL 1\nENDATA", 18, "QUADOBJ holds quadratic terms, which are not solved; "),
        ("cor", "ENDATA", bounds(" SC BND BUY 5"), 19, "semicontinuous columns (SC) are not solved; model"),
        ("cor", "ENDATA", bounds(" UP BND BUY -5"), 19, "lies below its lower bound, 0; correct one"),
        ("cor", "ENDATA", bounds(" UP BND BUY 5", " FX BND BUY 6"), 20, "its upper bound on line 19; keep one"),
        ("cor", "ENDATA", bounds(" BV BND BUY", " UP BND BUY 2"), 20, "its upper bound on line 19; keep one"),
        ("cor", "ENDATA", bounds(" LO BND BUY 0", " FR BND BUY"), 20, "its lower bound on line 19; keep one"),
        ("cor", "ENDATA", " RHS CART 121\nENDATA", 18, "`CART` is repeated in RHS, as 120 and 121; keep one"),
        ("cor", "ENDATA", "RANGES\n R CART 5 CART -5\nENDATA", 19, "`CART` is repeated in RANGES, as 5 and -5; keep"),
        ("cor", "ENDATA", "  QUADOBJ\n SELL SELL 1\nENDATA", 18, "QUADOBJ holds quadratic terms"),
        ("sto", "ENDATA", "BLOCKS\n BL B DAY 1\n SELL PROFIT 5 PROFIT 6\nENDATA", 8, "twice in one outcome; keep"),
        ("sto", "ENDATA", "BLOCKS ADD\n BL B DAY 1\n SELL PROFIT 5 PROFIT 5\nENDATA", 8, "twice in one outcome; keep"),
        ("tim", "ENDATA", " RETURN DEMAND NIGHT\nENDATA", 5, "`NIGHT` is the third of 3 stages, and only two-stage"),
        ("tim", "    SELL      STOCK                    DAY\n", "", 4, "needs two periods; list both"),
        ("tim", "SELL ", "SELLS", 4, "`SELLS` is no column of the core; did you mean `SELL`?"),
        ("tim", "BUY ", "SELL", 3, "has no period; name the core's first column"),
        ("sto", "DISCRETE", "GAMMA", 2, "the distribution GAMMA is not read; INDEP takes DISCRETE or NORMAL"),
        ("sto", "INDEP         DISCRETE", "CHANCE", 2, "CHANCE sections are not read; state"),
        ("sto", "0.5", "0.4", 3, "sum to 0.9; make them sum to 1"),
        ("sto", "0.5", "-0.5", 4, "-0.5 is no probability; give one from 0 to 1"),
        ("sto", "DAY       0.3", "DAYS      0.3", 5, "`DAYS` is no period of the time file; did you mean `DAY`?"),
        ("sto", "DEMAND", "CART  ", 3, "the right-hand side of `CART` is random, but belongs to the first stage; "),
        ("sto", "ENDATA", "ENDATA\nINDEP", 7, "there is more after ENDATA; remove it"),
        ("sto", "ENDATA", " SELL CART 1 1\nENDATA", 6, "puts a second-stage column in a first-stage row; move"),
        ("sto", "ENDATA", " FR BND SELL 1 1\nENDATA", 6, "a bound of type FR cannot be random; use UP"),
        ("sto", "ENDATA", "INDEP NORMAL\n SELL PROFIT 5 -1\nENDATA", 7, "this spread is negative; give"),
        (
            "sto",
            "ENDATA",
            "INDEP ADD\n UP BND SELL 5 1\nENDATA",
            7,
            "is infinite in the core, and so in some outcome; ",
        ),
        ("sto", "ENDATA", "BLOCKS\n SELL PROFIT 5\nENDATA", 7, "belongs to no outcome; put a line with BL"),
        ("sto", "ENDATA", "BLOCKS\n BL B DAY 1\n RHS DEMAND 5\nENDATA", 8, "is already random by line 3; give"),
        ("sto", "ENDATA", "SCENARIOS\n SC A B 1 DAY\nENDATA", 7, "`B` is no earlier scenario; "),
    ],
)
def test_a_bad_line(ending, old, new, line, words, tmp_path):
    with pytest.raises(decomp.InputError) as refusal:
        decomp.load_case(write_smps(tmp_path, **{ending: FILES[ending].replace(old, new)}))
    assert str(refusal.value).startswith(f"{tmp_path}/p.{ending}, line {line}: ")
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"cor": b"\x1f\x8b\x08\0"}, "p.cor: is not plain text; unpack it"),
        ({"sto": ""}, "p.sto, line 1: the file ends without ENDATA"),
        ({"tim": TIME.replace("STOCK ", "DEMAND")}, "p.tim: the first-stage row `STOCK` holds the second-stage column"),
        (
            {"sto": stoch("INDEP", " BUY STOCK -1 0.5", " BUY STOCK -1e-14 0.5")},
            "p.sto: row `STOCK`: the coefficient -1e-14 of `BUY` in scenario 1 is so small",
        ),
    ],
)
def test_a_bad_file(files, words, tmp_path):
    with pytest.raises(decomp.InputError, match=re.escape(words)):
        solved(write_smps(tmp_path, **files))


def test_missing_and_ambiguous_files(tmp_path):
    def refusal(name):
        with pytest.raises(decomp.InputError) as caught:
            decomp.load_case(tmp_path / name)
        return str(caught.value)

    assert "p.cor: cannot be read (No such file or directory); check the path" in refusal("p.cor")
    write_smps(tmp_path).with_suffix(".tim").unlink()
    assert "p.cor: has no time file beside it; add p.tim" in refusal("p.cor")
    (tmp_path / "all.smps").write_text("p.cor\np.sto\n")
    assert "all.smps: lists 2 files; list the core, time and stoch files" in refusal("all.smps")
    (tmp_path / "all.smps").unlink()
    write_smps(tmp_path).with_suffix(".stoch").write_text(STOCH)
    assert "its stoch file could be p.sto or p.stoch; keep one" in refusal("p.cor")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("battery.power_cost=1", "`battery` applies to a battery's case only; an SMPS problem takes solver"),
        ("scenarios.draw.cont=5", "did you mean `count`"),
        ("scenarios.draw.count=200001", "scenarios.draw.count: .*200,?000"),
    ],
)
def test_a_bad_setting(setting, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.load_case(NEWSVENDOR, [setting])


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [
        ("FILE_BYTES", 100, r"newsvendor.cor: its size in bytes.*100; split the problem"),
        ("VALUES", 17, r"scenarios times rows and columns is over the limit of 17; sample fewer"),
        ("VALUES", 2, r"newsvendor.sto: outcomes times random figures is over the limit of 2; list fewer"),
    ],
)
def test_limits(limit, value, words, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(decomp.InputError, match=words):
        decomp.load_case(NEWSVENDOR)


@pytest.mark.parametrize(
    ("files", "words", "profit"),
    [
        ({"sto": re.sub(r"0\.\d", "0.333", STOCH)}, "line 3: the probabilities of the outcomes that begin here", 150),
        ({"sto": stoch()}, "makes no figure random", 3 * 68),
        ({"cor": CORE.replace(" L  CART", " N  SPARE\n L  CART")}, "other N rows (`SPARE`) are left out", 162),
        (
            {"cor": re.sub(r"(?s)(    BUY.*-1\n)", r" M 'MARKER' 'INTORG'\n\1 M 'MARKER' 'INTEND'\n", CORE)},
            "integer columns without bounds are binary (1, such as `BUY`)",
            3,
        ),
    ],
)
def test_what_is_assumed_is_said(files, words, profit, tmp_path):
    result = solved(write_smps(tmp_path, **files))
    assert words in " ".join(result.warnings)
    assert result.objective == pytest.approx(profit)


# The vendor expects 3 for each paper up to 40, then 0.8 · 3 − 0.2 · 1.5 = 2.1 up to 60, and then loses 0.15 on each.
@pytest.mark.parametrize(
    ("ending", "profit"),
    [
        (" RHS CART 1.2e2 DEMAND 68\n RHS CART 120\nENDATA", 162),
        (" RHS PROFIT -7 PROFIT -7\nENDATA", 162 + 7),
        ("RANGES\n RNG CART 40\n RNG CART 40.0\nENDATA", 162 - 20 * 0.15),
        (bounds(" UP BND BUY 50", " UP BND BUY 50"), 120 + 10 * 2.1),
        (bounds(" UP BND BUY 80", " FX BND BUY 80"), 162 - 20 * 0.15),
        (bounds(" UP BND BUY 30.5", " UI BND BUY 30.5"), 90),
        (bounds(" LO BND BUY 0", " BV BND BUY", " UP BND BUY 1"), 3),
        (bounds(" PL BND BUY", " UP BND BUY 1e30", " FR BND BUY", " MI BND BUY"), 162),
    ],
)
def test_a_figure_that_is_repeated_with_the_same_value(ending, profit, tmp_path):
    assert solved(write_smps(tmp_path, cor=CORE.replace("ENDATA", ending))).objective == pytest.approx(profit)


def test_an_outcome_that_repeats_a_figure(tmp_path):
    sto = stoch("SCENARIOS", " SC A ROOT 1 DAY", " RHS DEMAND 50", " RHS DEMAND 50")
    assert solved(write_smps(tmp_path, sto=sto)).objective == pytest.approx(3 * 50)


EXPLICIT = "TIME P\nPERIODS EXPLICIT\n MORNING\n DAY\nROWS\n CART MORNING\n STOCK DAY\n DEMAND DAY\n"
EXPLICIT += "COLUMNS\n BUY MORNING\n SELL DAY\n RETURN DAY\nENDATA"


@pytest.mark.parametrize("indent", [" ", "    ", "\t"])
@pytest.mark.parametrize("tim", [TIME, EXPLICIT], ids=["implicit", "explicit"])
@pytest.mark.parametrize(
    "names",
    [
        {},
        {"BUY": "TIME", "SELL": "NAME", "RETURN": "BOUNDS", "PROFIT": "RANGES"},
        {"BUY": "PERIODS", "SELL": "BLOCKS", "CART": "ROWS", "STOCK": "COLUMNS"},
        {"SELL  ": "RHS  A", "DEMAND": "ROWS B"},
    ],
    ids=["plain", "like titles", "like sections", "with blanks"],
)
def test_indented_sections_are_told_from_data_that_bears_their_names(indent, tim, names, tmp_path):
    cor = CORE.replace("OBJSENSE\n   ", "OBJNAME\n PROFIT\nOBJSENSE").replace("ENDATA", bounds(" UP BND BUY 50"))
    if tim == EXPLICIT and "DEMAND" in names:  # names with blanks need the fixed format's columns
        tim = re.sub(r"(?m)^ (\w+) (\w+)$", lambda found: f"    {found[1]:10}{found[2]}", tim)
    files = {}
    for ending, text in {"cor": cor, "tim": tim, "sto": STOCH}.items():
        text = re.sub(r"(?m)^(?=\w)", indent, text)
        for old, new in names.items():
            text = text.replace(old, new)
        files[ending] = text
    assert solved(write_smps(tmp_path, **files)).objective == pytest.approx(120 + 10 * 2.1)


WHOLE = {
    "cor": CORE.replace("ENDATA", "RANGES\n RNG DEMAND 90\n" + bounds(" UI BND BUY 99", " UP BND SELL 80")),
    "tim": TIME,
    "sto": stoch(
        *("INDEP DISCRETE ADD", " RHS DEMAND 4 DAY 0.5", " RHS DEMAND 9 DAY 0.5", "INDEP NORMAL", " SELL PROFIT 5 1"),
        *("BLOCKS DISCRETE", " BL B DAY 0.5", " UP BND SELL 70", " BL B DAY 0.5", " RNG DEMAND 95"),
        *("SCENARIOS", " SC A ROOT 0.5 DAY", " BUY STOCK -0.9 PROFIT -2", " SC C A 0.5 DAY", " RHS PROFIT 1"),
    ),
}
OTHER_WORDS = "'MARKER' 'INTORG' 'INTEND' OBJNAME EXPLICIT UNIFORM MULTIPLY G LO FX FR MI PL BV LI $ * é ٣"
WORDS = sorted({word for text in (*WHOLE.values(), OTHER_WORDS) for word in text.split()})
NUMBERS = ["0", "-0", "-1", "0.5", "1e-300", "1e-11", "9e14", "-9e14", "1e19", "1e30", "-1e30", "inf", "nan", "1e999"]
FIELD = st.sampled_from(WORDS) | st.sampled_from(NUMBERS) | st.text(st.characters(codec="utf-8"), max_size=3)


@st.composite
def damaged(draw):
    """Changes to a valid problem reach further into the parser than noise does."""
    files = {ending: text.splitlines() for ending, text in WHOLE.items()}
    for _ in range(draw(st.integers(1, 3))):
        lines = files[draw(st.sampled_from(["cor", "sto", "tim", "cor", "sto"]))]
        at = draw(st.integers(0, len(lines) - 1))
        parts, change = re.split(r"(\S+)", lines[at]), draw(st.sampled_from(["number", "field", "line", "move"]))
        if change == "number":
            lines[at] = re.sub(r"(?<= )-?[\d.]+", draw(st.sampled_from(NUMBERS)), lines[at], count=1)
        elif change == "field" and len(parts) > 1:
            parts[draw(st.sampled_from(range(1, len(parts), 2)))] = draw(FIELD)
            lines[at] = "".join(parts)
        elif change == "line":
            lines.insert(at, draw(st.sampled_from([" ", ""])) + " ".join(draw(st.lists(FIELD, max_size=6))))
        else:
            line = lines.pop(at)
            for _ in range(draw(st.integers(0, 2))):
                lines.insert(draw(st.integers(0, len(lines))), line)
    return {ending: "\n".join(lines) for ending, lines in files.items()}


def test_the_fuzz_starts_from_a_valid_problem(tmp_path):
    assert solved(write_smps(tmp_path, **WHOLE), {"scenarios.draw.count": 4}).status == "optimal"


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=EXAMPLES, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(files=damaged())
def test_damaged_files_are_read_or_refused(files, tmp_path):
    try:
        program = compile_smps(decomp.load_case(write_smps(tmp_path, **files), {"scenarios.draw.count": 4})).program
    except decomp.InputError as error:
        assert str(tmp_path) in str(error)
        assert "; " in str(error), "a refusal gives a remedy"
    else:
        assert program.weights.sum() == pytest.approx(1)
        assert (abs(program.inputs) < float("inf")).all()
