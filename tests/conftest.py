"""Settings for the whole suite."""

import gc
import os
from pathlib import Path

import pytest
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


@pytest.fixture(scope="module")
def _one_worker_is_this_process():
    """A new process takes seconds to import and compile. tests/jobs covers the real ones."""
    from stigmergy_baselines.jobs import folder, local

    class Workers(local.LocalWorkers):
        def run(self, packed):
            if self._count > 1:
                return super().run(packed)
            return ((name, local.perform(name, job)) for name, job in packed.items())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folder, "LocalWorkers", Workers)
        yield


def pytest_collection_modifyitems(items):
    """One process starts on the environments' kernels, while the next compiles simulate's."""
    items.sort(key=lambda item: item.path.name != "test_every_environment.py")
