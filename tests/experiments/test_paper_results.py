"""`stigmergy paper` from end to end, on a plan that is smaller still than the quick one."""

import csv
import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

import stigmergy_env as se
from stigmergy_baselines import Contrast
from stigmergy_baselines.cli import main
from stigmergy_baselines.experiments.paper import plan, sizes
from stigmergy_baselines.experiments.paper.reproduce import reproduce, settings_of
from stored_folders import RELEASE, assert_went_on

pytestmark = pytest.mark.usefixtures("_one_worker_is_this_process")

PUBLISHED = Path(__file__).parents[2] / "baselines" / "results" / "paper"
TINY = replace(
    plan.QUICK,
    batches=2,
    table_runs=4,
    placement_runs=2,
    error_runs=4,
    error_sizes=(50, 2000),
    epsilons=(0.1, 0.5),
    evaporations=(0.05,),
    diffusions=(0.99,),
    episode=200,
    small_sizes=(10, 200),
    large_sizes=(10**9,),
    scripted_runs=(3, 2),
    learned_runs=(2, 2),
)


def rows_of(path, **wanted):
    with path.open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """It starts from the few jobs that release 0.1.0 had done, and runs all the others."""
    folder = shutil.copytree(RELEASE / "paper", tmp_path_factory.mktemp("paper") / "out")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "QUICK", TINY)
        assert main(["paper", "--out", str(folder), "--quick", "--workers", "1"]) == 0
    return folder


def test_the_command(out, monkeypatch, capsys):
    """One test, since parallel test processes would each make the folder again."""
    assert_went_on(out, "paper")
    check_mean_field_values(out)
    check_tables(out)
    check_sizes(out)
    check_same_files_as_published(out)

    assert main(["paper", "--out", str(out)]) == 2
    assert "other settings" in capsys.readouterr().err
    monkeypatch.setattr(sizes, "load_policy", lambda _: Contrast(0.2))  # as if retrained
    with pytest.raises(ValueError, match=r"policies\.pretrained"):
        reproduce(out, TINY)


def check_mean_field_values(out):
    """Against values from dense matrices."""
    for time, distance in {"1": 1.92323, "40": 0.996424, "300": 0.0256558}.items():
        (row,) = rows_of(out / "exploration.csv", epsilon="0.5", t=time)
        assert float(row["distance_to_limit"]) == pytest.approx(distance, rel=1e-5)
    (row,) = rows_of(out / "exploration.csv", epsilon="0.5", t="1000")
    assert float(row["delivery_rate"]) == pytest.approx(0.417064, rel=1e-4)
    summary = rows_of(out / "exploration_summary.csv")
    for column in ("last_distance_to_optimal", "limit_distance_to_optimal"):
        assert [float(row[column]) for row in summary] == pytest.approx([0.257357, 1.13424], 1e-5)
    (row,) = rows_of(out / "invariance.csv", world="lattice")
    assert float(row["distance_to_limit_at_300"]) == pytest.approx(0.0256558, rel=1e-5)
    (nest,) = rows_of(out / "snapshots_mean_field.csv", world="lattice", t="120", vertex="(3, 10)")
    assert float(nest["field_0"]) == pytest.approx(2.91544, rel=1e-5)


def check_tables(out):
    ants = rows_of(out / "snapshots_600_ants.csv", world="obstacle", t="300")
    assert sum(round(600 * float(row[c])) for row in ants for c in ("searching", "carrying")) == 600
    (row,) = rows_of(out / "table2.csv", bonus="5", evaporation="0.05", ants="800")
    assert (row["paper_mean_norm"], row["diffusion"], row["runs"]) == ("0.022", "0.99", "4")
    assert f"| 0.022 | {float(row['mean_norm']):.4f} ±" in (out / "table2.md").read_text("utf-8")
    assert len(rows_of(out / "placements.csv")) == 5 * 6


def check_sizes(out):
    (row,) = rows_of(out / "sizes.csv", policy="contrast:0.1", ants="200")
    seed = plan.seed_of("sizes contrast:0.1 n=200")
    finite = se.simulate("lattice", Contrast(0.1), 200, 200, 3, seed).efficiency.mean()
    (limit,) = se.simulate("lattice", Contrast(0.1), math.inf, 200).efficiency
    assert float(row["efficiency"]) == pytest.approx(finite, rel=1e-5)
    assert float(row["over_mean_field"]) == pytest.approx(finite / limit, rel=1e-5)


def check_same_files_as_published(out):
    made, published = ({p.name for p in folder.glob("*.*")} for folder in (out, PUBLISHED))
    assert made == published - {"README.md"}
    for path in out.glob("*.csv"):
        assert rows_of(path)[0].keys() == rows_of(PUBLISHED / path.name)[0].keys()
    for path in out.glob("*.png"):
        with Image.open(path) as image:
            assert len(image.getcolors()) > 10


def test_the_published_results_are_of_the_full_plan_and_the_shipped_policies():
    record = json.loads((PUBLISHED / "settings.json").read_text())
    assert record["settings"] == json.loads(json.dumps(settings_of(plan.FULL)))
    table = rows_of(PUBLISHED / "table2.csv")
    assert [(row["runs"], row["steps"]) for row in table] == [("5000", "5000")] * 6


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [("--workers 0", "workers=0"), ("--workers 1 --scheduler anywhere", "exclude each other")],
)
def test_bad_input_makes_no_folder(flags, complaint, tmp_path, capsys):
    assert main(["paper", "--out", str(tmp_path / "new"), "--quick", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not list(tmp_path.iterdir())
