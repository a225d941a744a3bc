"""Time this checkout beside an earlier commit. They take turns, so both meet the same machine."""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from workloads import WORKLOADS

CHECKOUT = Path(__file__).resolve().parents[1]
FEWEST_TURNS, FEWEST_SECONDS = 5, 3.0
Timer = Callable[[str], float]  # from a workload's name to the seconds of one turn


def times_beside(commit: str) -> Iterator[tuple[str, float, float]]:
    """Each workload's name, and its shortest time in seconds at that commit and here."""
    with timer_at(commit) as earlier, timer_in(CHECKOUT) as current:
        for name in WORKLOADS:
            turns, end = [], time.monotonic() + FEWEST_SECONDS
            while len(turns) < FEWEST_TURNS or time.monotonic() < end:
                turns.append((earlier(name), current(name)))
            yield name, *map(min, zip(*turns, strict=True))


@contextmanager
def timer_at(commit: str) -> Iterator[Timer]:
    with tempfile.TemporaryDirectory() as folder:
        export = ["git", "archive", "--format=zip", commit, "stigmergy_env", "baselines"]
        archive = subprocess.run(export, cwd=CHECKOUT, check=True, stdout=subprocess.PIPE).stdout
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        with timer_in(Path(folder)) as timer:
            yield timer


@contextmanager
def timer_in(root: Path) -> Iterator[Timer]:
    """It asks a process that imports the packages from that folder."""
    path = os.pathsep.join([str(root), str(root / "baselines")])
    with subprocess.Popen(
        [sys.executable, Path(__file__).with_name("workloads.py")],
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def seconds(name: str) -> float:
            print(list(WORKLOADS).index(name), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds
