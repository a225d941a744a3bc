"""The half-finished folders of the releases, and the tables that those made when they finished."""

import csv
from pathlib import Path

import pytest

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.1"
PUBLISHED_RUNS = Path(__file__).parents[2] / "baselines" / "results" / "suite-2" / "runs.csv"


def assert_went_on(out, kind, release=RELEASE):
    """`out` began as a `shutil.copytree` of the stored folder, which keeps the files' times."""
    saved = list((release / kind).glob("*/*"))  # jobs, or checkpoints
    tables = list(release.glob(f"{kind}-finished/*.csv"))
    assert saved
    assert tables
    for job in saved:
        copy = out / job.parent.name / job.name
        assert copy.stat().st_mtime == job.stat().st_mtime, "it was run again"
        readable_name = job.name.rpartition("-")[0]
        assert set(copy.parent.glob(f"{readable_name}-{'?' * 12}.npz")) <= {copy}
    for table in tables:
        for now, released in zip(rows_in(out / table.name), rows_in(table), strict=True):
            for column, value in released.items():
                if release == RELEASE and column in ("iqm_low", "iqm_high"):
                    value = ""  # 0.1 gave a quick trial intervals, which seldom held
                elif isinstance(value, float):
                    value = pytest.approx(value, rel=1e-4, abs=1e-9)
                assert now[column] == value, (table.name, column)


def published_efficiencies(**wanted):
    return [row["efficiency"] for row in rows_in(PUBLISHED_RUNS) if wanted.items() <= row.items()]


def rows_in(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [{key: cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


def cell(text):
    try:
        return float(text)
    except ValueError:
        return text
