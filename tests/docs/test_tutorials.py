"""The tutorials work as they are written. A page's blocks are taken in order, in one empty folder.

- A `py` or `yaml` block whose first line is a comment with a file's name is saved as that file.
- An `sh` block is run, and must succeed.
- Each line of a `text` block must be in the output of the last `sh` block, however it is spaced.
"""

import os
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from tests.conftest import ROOT, environment

TUTORIALS = ROOT / "docs" / "tutorials"
PYTHON = shlex.quote(sys.executable)
PRELUDE = f'python() {{ {PYTHON} "$@"; }}\ndecomp() {{ {PYTHON} -m decomp "$@"; }}\n'
"""The commands are those of the Python that runs the tests, whatever is on the path."""

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the commands are for a POSIX shell")


def follow(page, folder):
    output = ""
    for kind, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", page):
        if kind in ("py", "yaml") and (name := re.match(r"# ([\w./-]+\.\w+)\n", block)):
            (folder / name[1]).write_text(block, encoding="utf-8")
        elif kind == "sh":
            output = run(block, folder)
        elif kind == "text":
            lines = [" ".join(line.split()) for line in block.splitlines()]
            missing = [line for line in lines if line not in " ".join(output.split())]
            assert not missing, f"the output lacks {missing}:\n{output}"


def run(commands, folder):
    command = ["sh", "-ec", PRELUDE + commands]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, encoding="utf-8", timeout=600)
    assert done.returncode == 0, f"{commands}failed:\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def test_a_page_that_is_wrong_fails(tmp_path):
    page = "```py\n# sum.py\nprint('sum  ', 1 + 2)\n```\n```sh\npython sum.py\n```\n```text\nsum 3\n```\n"
    follow(page, tmp_path)
    with pytest.raises(AssertionError, match="the output lacks"):
        follow(page.replace("sum 3", "sum 4"), tmp_path)
    with pytest.raises(AssertionError, match="failed"):
        follow(page.replace("python sum.py", "python absent.py\npython sum.py"), tmp_path)


@pytest.mark.slow
def test_the_researchers_tutorial(tmp_path):
    follow((TUTORIALS / "researcher.md").read_text(encoding="utf-8"), tmp_path)
    for table in ("summary.tex", "paper.tex"):
        assert (tmp_path / "tables" / table).read_text().count(" & midpoint & ") == 2
    costs = pd.read_csv(tmp_path / "tables" / "cells.csv").groupby(["scenarios.draw.count", "seed"])["objective"]
    assert costs.max().to_numpy() == pytest.approx(costs.min().to_numpy(), rel=1e-4)


@pytest.mark.slow
def test_the_guide_to_a_model_of_ones_own(tmp_path):
    follow((ROOT / "docs" / "guides" / "models.md").read_text(encoding="utf-8"), tmp_path)
    cells = pd.read_csv(tmp_path / "tables" / "cells.csv")
    assert (cells["status"] == "optimal").sum() == 18
    assert all((tmp_path / "tables" / name).stat().st_size for name in ("summary.tex", "profile.pdf"))
