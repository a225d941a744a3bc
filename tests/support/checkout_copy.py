"""A copy of the checkout to build from, so that no build leaves anything in the real one."""

import shutil
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
PACKAGES = (CHECKOUT / "stigmergy_env", CHECKOUT / "baselines" / "stigmergy_baselines")

_IGNORED = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "runs")


def copy_checkout(target):
    shutil.copytree(CHECKOUT, target, ignore=_IGNORED)
    shutil.copy(CHECKOUT / ".gitignore", target)
    return target


def run(*command, cwd, code=0):
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == code, done.stdout + done.stderr
    return done
