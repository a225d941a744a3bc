"""Public maps and graphs from outside the project. STIGMERGY_REAL_FILES names their folder."""

import os
from pathlib import Path

import pytest

INPUTS = Path(os.environ.get("STIGMERGY_REAL_FILES") or "STIGMERGY_REAL_FILES is not set").resolve()
needs_real_files = pytest.mark.skipif(not INPUTS.is_dir(), reason="set STIGMERGY_REAL_FILES")
