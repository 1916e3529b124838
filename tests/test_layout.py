"""The code is laid out and written as the pages on the architecture and for contributors say."""

import ast
import graphlib
import json
import re
import shutil
from collections import Counter

import grimp
import pytest

from tests.conftest import ROOT

SOURCE = {path.relative_to(ROOT): path.read_text() for path in (ROOT / "decomp").rglob("*.py")}
NODES = [(path, node) for path, text in SOURCE.items() for node in ast.walk(ast.parse(text))]


def test_no_two_classes_share_a_name():
    names = Counter(node.name.lstrip("_") for _, node in NODES if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_engine_does_not_speak_of_batteries():
    assert [path for path, text in SOURCE.items() if path.parts[1] == "engine" and "batter" in text.lower()] == []


def test_no_loop_raises_on_its_first_turn():
    loops = [(path, node) for path, node in NODES if isinstance(node, ast.For)]
    assert [
        f"{path}:{loop.lineno}" for path, loop in loops if isinstance(loop.body[-1], ast.Raise) and len(loop.body) == 1
    ] == []


def test_no_string_is_multiplied():
    def is_text(node):
        return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)

    products = [(path, node) for path, node in NODES if isinstance(getattr(node, "op", None), ast.Mult)]
    assert [f"{path}:{node.lineno}" for path, node in products if is_text(getattr(node, "left", None))] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("decomp", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 100


def test_the_component_and_the_format_of_the_contributors_page(cli, write, tmp_path):
    """In a copy of the package. With 4 kW at 1 against 3, heating gains 2 · 4 in one hour, and the heater costs 4."""
    shutil.copytree(ROOT / "decomp", tmp_path / "decomp")
    page = (ROOT / "docs" / "guides" / "contributing.md").read_text()
    for file, code in re.findall(r"```py\n# (\S+)\n(.*?)```", page, re.DOTALL):
        (tmp_path / file).write_text(code)
    schema = tmp_path / "decomp" / "site" / "case" / "schema" / "config.py"
    section = re.search(r"```py\n(class Heater.*?)```", page, re.DOTALL)[1]
    text = schema.read_text().replace("\nclass Config", f"\n{section}\n\nclass Config")
    text = text.replace("import Series", "import Price, Series").replace("import Asset", "import Asset, Size")
    schema.write_text(text.replace("    solver: Solver", "    heater: Heater | None = None\n    solver: Solver"))
    readings = [{"at": f"2025-01-01 0{hour}:00", "kw": 10} for hour in range(2)]
    (tmp_path / "meter.json").write_text(json.dumps({"readings": readings}))

    heater = {"heat_price": [3, 0], "capacity_cost": 12, "max_power": 4}
    config = write(load={"file": "meter.json"}, grid={"price": 1}, heater=heater)
    result = cli("run", config, "--json", "--no-track", "--out", "out").json
    assert (result["objective"], result["capacities"]) == (pytest.approx(20 - 8 + 4), {"heater": pytest.approx(4)})
    assert "heating" in (tmp_path / "out" / "dispatch.csv").read_text().partition("\n")[0]
    report = (tmp_path / "out" / "report.html").read_text()
    assert "<span>Heater</span><b>4.00</b> kW" in report
    assert "<td>Heat sold</td><td>-12.00</td>" in report

    # Limits that are derived for on/off decisions leave room for it, and a replay holds its size.
    one_meter = "grid={price: 1, export: {price: 0}, simultaneous: forbid}"
    options = "--json", "--no-track", "--set", "heater.max_power=400", "--set", one_meter
    assert cli("run", config, *options).json["objective"] == pytest.approx(20 - 800 + 400)
    assert cli("evaluate", config, *options, "--result", "out").json["objective"] == pytest.approx(20 - 8 + 4)
    audit = tmp_path / "decomp" / "site" / "audit" / "components" / "heater.py"
    audit.write_text(audit.read_text().replace("-case.series", "-2 * case.series"))
    assert "`heat_sold` is -24 by the audit and -12 in the model" in cli("run", config, "--no-track", code=1).stderr
