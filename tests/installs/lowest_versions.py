"""Print pip constraints that pin each lower bound of pyproject.toml, for `make test-lowest`."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in group:
            if ">=" in requirement:
                print(requirement.replace(">=", "=="))
