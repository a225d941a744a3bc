"""Settings for the whole suite."""

import gc
import os
from pathlib import Path

from hypothesis import settings

# The suite runs a process on each core, where torch's own threads would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# With torch and all the tests loaded, a full collection takes half a second.
gc.set_threshold(100_000)

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

# These need environments of their own: see the Makefile.
collect_ignore = [
    *(str(path.parent) for path in Path(__file__).parent.glob("clients/*/requirements.txt")),
    "installs/test_fresh_installs.py",
    "platforms/test_small_benchmark.py",
]


def pytest_collection_modifyitems(items):
    """One process starts on the environments' kernels, while the next compiles simulate's."""
    items.sort(key=lambda item: item.path.name != "test_every_environment.py")
