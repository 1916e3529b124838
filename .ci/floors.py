"""Print the lowest version of every requirement in pyproject.toml, as constraints for pip."""

import re
import sys
import tomllib
from pathlib import Path

content = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
project = content["project"]
groups = {"build-system": content["build-system"]["requires"], "dependencies": project["dependencies"]}
for group, requirements in (groups | project["optional-dependencies"]).items():
    for requirement in requirements:
        versions, _, marker = requirement.partition(";")
        if floor := re.match(r"([\w.-]+).*[>~=]=\s*([\w.]+)", versions):
            print(f"{floor[1]}=={floor[2]}" + (f";{marker}" if marker else ""))
        elif group != "dev" and not requirement.startswith(project["name"]):
            sys.exit(f"pyproject.toml: `{requirement}` in {group} has no lowest version; give one with >=")
