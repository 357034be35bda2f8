"""Print each dependency at its lower bound, for `make test-lowest` to install."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for each in map(Requirement, project["dependencies"] + extras["nwb"] + extras["pynapple"]):
    for bound in each.specifier:
        if bound.operator == ">=":
            print(f"{each.name}=={bound.version}")
