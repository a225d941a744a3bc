"""Time this checkout beside an earlier commit. They take turns, so both meet the same machine."""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

from workloads import WORKLOADS

CHECKOUT = Path(__file__).resolve().parents[1]
FEWEST_TURNS, FEWEST_SECONDS = 5, 3.0


def times_beside(commit: str) -> Iterator[tuple[str, float, float]]:
    """Each workload's name, and its shortest time in seconds at that commit and here."""
    with tempfile.TemporaryDirectory() as folder:
        export = ["git", "archive", "--format=zip", commit, "stigmergy_env", "baselines"]
        archive = subprocess.run(export, cwd=CHECKOUT, check=True, stdout=subprocess.PIPE).stdout
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        with _timer(Path(folder)) as earlier, _timer(CHECKOUT) as current:
            for index, name in enumerate(WORKLOADS):
                turns, end = [], time.monotonic() + FEWEST_SECONDS
                while len(turns) < FEWEST_TURNS or time.monotonic() < end:
                    turns.append((_time(earlier, index), _time(current, index)))
                yield name, *map(min, zip(*turns, strict=True))


def _timer(root: Path) -> subprocess.Popen[str]:
    """A process that imports the packages from that folder, and times what it is asked to."""
    path = os.pathsep.join([str(root), str(root / "baselines")])
    return subprocess.Popen(
        [sys.executable, Path(__file__).with_name("workloads.py")],
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _time(timer: subprocess.Popen[str], index: int) -> float:
    print(index, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())
