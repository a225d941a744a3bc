"""On any platform, a benchmark gives the runs that were published from x86-64 Linux."""

import pytest

import stigmergy_baselines as sb
from stored_folders import published_efficiencies, rows_in


def test_a_small_benchmark_gives_the_published_runs(tmp_path):
    sb.benchmark(tmp_path, ["evolved"], suite=2, tasks="noisy-moved", n_agents=20, workers=2)
    published = published_efficiencies(policy="evolved", task="noisy-moved", n_agents=20)
    assert len(published) == 80
    assert [row["efficiency"] for row in rows_in(tmp_path / "runs.csv")] == pytest.approx(published)
    assert (tmp_path / "efficiency.png").exists()
