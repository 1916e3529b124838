"""The manual's examples run."""

import json
import re
import runpy
import tomllib

import jsonschema
import pytest

from decomp.core.document import parse, read_document
from decomp.site.case.template import config_text
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.name}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_python_example(name, tmp_path, monkeypatch):
    assert "assert " in EXAMPLES[name], "an example should check its own answer"
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    monkeypatch.chdir(tmp_path)
    exec(EXAMPLES[name], {})


def test_generated_files_are_current():
    for file, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["generated"]().items():
        assert file.read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_the_json_schema_accepts_the_configs_and_no_slips():
    validator = jsonschema.Draft202012Validator(json.loads((ROOT / "decomp" / "config.schema.json").read_text()))
    for config in [*(ROOT / "configs").glob("*.yaml"), *(ROOT / "tests" / "files").glob("*.yaml")]:
        validator.validate(read_document(config))
    validator.validate(parse(config_text(None, ROOT), "example"))
    assert not validator.is_valid({"load": 1, "battery": {"charge_efficiency": 95}})


def test_the_citation_names_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert read_document(ROOT / "CITATION.cff")["version"] == version


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", text)}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            file = page.parent / target if target else page
            if not file.exists() or (anchor and anchor not in anchors(file)):
                broken.append(f"{page.name} links to {target}#{anchor}")
    assert not broken
