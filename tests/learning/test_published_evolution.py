"""The README of evolved()'s results gives the published figures, of the shipped tables."""

import csv
import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import stigmergy_baselines as sb
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.learning.evolution import search
from stigmergy_baselines.legacy.rule import CUES

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "baselines" / "results" / "evolution"
PAGE = (RESULTS / "README.md").read_text(encoding="utf-8")


def published(table):
    """Each policy's efficiency by case."""
    found = {}
    for row in csv.DictReader((RESULTS / f"{table}.csv").read_text().splitlines()):
        found.setdefault(row["policy"], {})[row["case"]] = float(row["efficiency"])
    return found


def test_the_shipped_tables_are_the_published_ones_that_validate_best():
    def validation_score(folder):
        return json.loads((folder / "policy.json").read_text())["training"]["validation"]["score"]

    best = max(RESULTS.glob("seed-*"), key=validation_score)
    assert best.name == "seed-0"
    assert identity(sb.load_policy(best)) == identity(sb.evolved())
    assert identity(sb.load_policy(RESULTS / "saturated")) == identity(sb.evolved("saturated"))


def test_the_default_search_is_the_one_that_was_published(tmp_path, monkeypatch):
    """A folder with any other settings would be refused before the first checkpoint is read."""

    def stop(*_):
        raise InterruptedError

    monkeypatch.setattr(search, "dry_run", lambda *_: None)
    monkeypatch.setattr(search.checkpoints, "read", stop)
    with pytest.raises(InterruptedError):
        sb.evolve(shutil.copytree(RESULTS / "seed-0", tmp_path / "out"))


def test_the_shipped_table_scores_what_was_published():
    measure = runpy.run_path(str(RESULTS / "measure.py"))
    found = measure["score"](sb.evolved(), measure["worlds_of"]("static"))["efficiency"]
    assert found == pytest.approx(published("tasks")["seed-0"]["static"], abs=0.005)


@pytest.mark.parametrize("table", ["tasks", "marks", "extremes"])
def test_the_page_gives_the_published_scores(table):
    for scores in published(table).values():
        figures = [*scores.values()] + [np.mean([*scores.values()])] * (table != "extremes")
        assert " | ".join(f"{figure:.3f}" for figure in figures) in PAGE


def test_the_page_prints_the_shipped_table():
    for cue, column in zip(CUES, sb.evolved().parameters.reshape(-1, len(CUES)).T, strict=True):
        (row,) = re.findall(rf"^\| {cue} \|.*", PAGE, re.MULTILINE)
        cells = row.replace("−", "-").split("|")[3:-1]
        assert [int(cell.strip() or 0) for cell in cells] == column.round().tolist()
