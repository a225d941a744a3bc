"""Running the scripts in examples/."""

import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(name, **budget):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"](**budget)
