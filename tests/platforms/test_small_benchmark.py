"""On any platform, a benchmark gives the runs that were published from x86-64 Linux."""

from pathlib import Path

import pytest

import stigmergy_baselines as sb
from stored_folders import rows_in

PUBLISHED = Path(__file__).parents[2] / "baselines" / "results" / "suite-2" / "runs.csv"


def test_a_small_benchmark_gives_the_published_runs(tmp_path):
    sb.benchmark(tmp_path, ["evolved"], suite=2, tasks="noisy-moved", n_agents=20, workers=2)
    wanted = {"policy": "evolved", "task": "noisy-moved", "n_agents": 20}
    published = [row["efficiency"] for row in rows_in(PUBLISHED) if wanted.items() <= row.items()]
    assert len(published) == 80
    assert [row["efficiency"] for row in rows_in(tmp_path / "runs.csv")] == pytest.approx(published)
    assert (tmp_path / "efficiency.png").exists()
