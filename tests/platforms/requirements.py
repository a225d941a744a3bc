"""Print what the package and the tests in pinned.txt need, as a requirements file."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
print(*project["project"]["dependencies"], "pytest>=8.2", "hypothesis", sep="\n")
