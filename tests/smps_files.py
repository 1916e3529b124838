"""Small SMPS problems for the tests, as variations of the newsvendor in configs/."""

import decomp
from tests.conftest import CONFIGS

NEWSVENDOR = CONFIGS / "newsvendor.cor"
CORE, TIME, STOCH = (NEWSVENDOR.with_suffix(ending).read_text() for ending in (".cor", ".tim", ".sto"))
EXACT = {"solver.name": "highs", "solver.method": "monolithic", "solver.gap": 1e-8, "solver.workers": 1}


def write_smps(folder, cor=CORE, tim=TIME, sto=STOCH):
    for ending, text in (("cor", cor), ("tim", tim), ("sto", sto)):
        (folder / f"p.{ending}").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "p.cor"


def stoch(*lines):
    """Lines of data begin with a blank. The first line given is the file's second."""
    return "\n".join(["STOCH P", *lines, "ENDATA\n"])


def solved(path, overrides=None, **options):
    return decomp.solve(decomp.load_case(path, EXACT | (overrides or {})), **options)
