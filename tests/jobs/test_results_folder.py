"""The folder and its local workers, seen from the calling process."""

import errno
import json
import multiprocessing
import os
import sys
import threading
import warnings
from unittest.mock import Mock

import numpy as np
import pytest

from stigmergy_baselines.jobs import Job, open_results
from stigmergy_env import limits

SETTINGS = {"seed": 0, "sizes": (20, 50), "policies": {"mine": "abc"}}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its worker starts as on a cluster whose module system prints a line, and from a daemon."""
    site = tmp_path_factory.mktemp("site")
    (site / "sitecustomize.py").write_text("print('Loading python/3', flush=True)")
    (site / "here").mkdir()
    (site / "here/argparse.py").write_text("raise SystemExit")
    with open_results(tmp_path_factory.mktemp("shared"), "trial", SETTINGS, workers=1) as opened:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
            patch.chdir(site / "here")
            patch.setattr(multiprocessing.current_process(), "daemon", True)
            started = opened.run(
                [Job("start", lambda: {"site": sys.modules["sitecustomize"].__file__})]
            )
        assert started["start"]["site"] == str(site / "sitecustomize.py")
        yield opened


def test_closures_run_in_another_process_and_return_in_the_given_order(folder):
    offset, shares = 10, []
    jobs = [
        Job(f"add {n}", lambda n: {"sum": n + offset, "pid": os.getpid()}, (n,), cost=n)
        for n in (1, 5, 4)
    ]
    results = folder.run(jobs, shares.append)
    assert [(name, arrays["sum"]) for name, arrays in results.items()] == [
        ("add 1", 11),
        ("add 5", 15),
        ("add 4", 14),
    ]
    assert results["add 1"]["pid"] != os.getpid()
    assert shares == [0, 0.5, 0.9, 1]


def test_a_worker_has_one_thread_for_simulate_and_for_blas(folder):
    def count():
        import numba

        return {"numba": numba.config.NUMBA_NUM_THREADS, "blas": os.environ["OPENBLAS_NUM_THREADS"]}

    assert folder.run([Job("threads", count)])["threads"] == {"numba": 1, "blas": "1"}


def test_a_saved_job_is_not_run_again_unless_its_file_is_damaged(folder):
    assert folder.run([Job("once", lambda: {"x": 1})])["once"]["x"] == 1
    assert folder.run([Job("once", lambda: {"x": 2})])["once"]["x"] == 1
    (file,) = folder.path.glob("jobs/once-*.npz")
    for value, damaged in enumerate([file.read_bytes()[:50], b"", b"not an archive"], start=3):
        file.write_bytes(damaged)
        assert folder.run([Job("once", lambda x: {"x": x}, (value,))])["once"]["x"] == value


def test_jobs_that_are_not_to_be_saved_neither_read_nor_write(folder):
    folder.run([Job("kept", lambda: {"x": 1})])
    before = contents(folder.path)
    results = folder.run([Job(name, lambda: {"x": 2}) for name in ("kept", "new")], save=False)
    assert results == {"kept": {"x": 2}, "new": {"x": 2}}
    assert contents(folder.path) == before


def test_any_text_is_a_name_and_stays_in_the_jobs_folder(folder):
    names = ["../a", "a", "A", "ε", "x" * 500, ""]
    results = folder.run(Job(name, lambda name: {"name": name}, (name,)) for name in names)
    assert [str(arrays["name"]) for arrays in results.values()] == names
    assert {path.name for path in folder.path.iterdir()} == {"jobs", "settings.json"}


def test_a_job_may_print_and_its_warning_comes_once(folder):
    def noisy():
        print("chatter")
        os.write(1, b"from C")
        warnings.warn("careful", stacklevel=1)
        return {"x": 1}

    with pytest.warns(UserWarning, match="careful") as caught:
        results = folder.run([Job("noisy 1", noisy), Job("noisy 2", noisy)])
    assert len(caught) == 1
    assert results == {"noisy 1": {"x": 1}, "noisy 2": {"x": 1}}


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ([Job("bad", lambda: 1 / 0)], "job 'bad' failed with ZeroDivisionError"),
        ([Job("bad", lambda: {"x": np.array([{}])})], "'x' holds Python objects"),
        ([Job("bad", dict, (threading.Lock(),))], "job 'bad' cannot be sent to a worker"),
        ([Job("bad", dict), Job("bad", dict)], "2 jobs are named 'bad'"),
    ],
)
def test_a_bad_job_is_named_and_not_saved(folder, jobs, message):
    with pytest.raises(ValueError, match=message):
        folder.run(jobs)
    assert not list(folder.path.glob("jobs/bad-*"))


def test_a_failure_brings_the_workers_traceback(folder):
    def faulty():
        return {}["lost"]

    with pytest.raises(ValueError, match="KeyError") as caught:
        folder.run([Job("bad", faulty)])
    assert "in faulty" in str(caught.value.__cause__)


def test_a_dead_worker_is_reported_and_finished_jobs_stay(tmp_path):
    jobs = [Job("fine", lambda: {"x": 1}, cost=2), Job("fatal", os._exit, (7,))]
    with (
        pytest.raises(ChildProcessError, match=r"a worker died with .*\(7\)"),
        open_results(tmp_path, "trial", SETTINGS, workers=1) as opened,
    ):
        opened.run(jobs)
    assert len(list(tmp_path.glob("jobs/fine-*.npz"))) == 1


def test_a_folder_in_use_is_refused(folder):
    before = contents(folder.path)
    with pytest.raises(ValueError, match="in use"), open_results(folder.path, "trial", SETTINGS):
        pass
    assert contents(folder.path) == before


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        ("trial", {"seed": 1}, "seed is 0 there and 1 here"),
        ("trial", {"policies": {"mine": "abd"}}, 'policies.mine is "abc" there and "abd" here'),
        ("trial", {"policies": {}}, 'policies.mine is "abc" there and absent here'),
        ("paper", {}, "something other than paper results"),
    ],
)
def test_other_settings_are_refused_untouched(tmp_path, kind, change, message):
    with open_results(tmp_path, "trial", SETTINGS) as opened:
        opened.write("table.csv", b"1,2")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=message), open_results(tmp_path, kind, SETTINGS | change):
        pass
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "", "something other"),
        ("jobs/mine.txt", "", "something other"),
        ("settings.json", '{"editor": "vi"}', "something other"),
        ("settings.json", "[", "something other"),
        ("settings.json", '{"format": 2, "kind": "trial"}', "has format 2"),
    ],
)
def test_a_foreign_folder_is_refused_untouched(tmp_path, name, text, message):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=message), open_results(tmp_path, "trial", SETTINGS):
        pass
    with pytest.raises(ValueError, match="other"), open_results(tmp_path / name, "trial", {}):
        pass
    assert contents(tmp_path) == before


def test_a_folder_left_before_its_settings_were_saved_is_taken_up(tmp_path):
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs/.lock").touch()
    (tmp_path / ".0123.draft").write_text('{"form')
    with open_results(tmp_path, "trial", SETTINGS):
        record = json.loads((tmp_path / "settings.json").read_text())
    assert record["settings"]["sizes"] == [20, 50]
    assert record["software"][0]["numpy"] == np.__version__


@pytest.mark.parametrize("name", [".DS_Store", "._notes", "Thumbs.db", "desktop.ini", ".gitkeep"])
def test_a_folder_that_only_looks_empty_is_taken_up(tmp_path, name):
    (tmp_path / name).write_bytes(b"theirs")
    with open_results(tmp_path, "trial", SETTINGS):
        assert (tmp_path / "settings.json").exists()
    assert (tmp_path / name).read_bytes() == b"theirs"


@pytest.mark.skipif(os.name != "posix", reason="mocks flock")
def test_a_disk_without_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", Mock(side_effect=OSError(errno.ENOLCK, "No locks")))
    for _ in range(2):
        with (
            pytest.warns(UserWarning, match="cannot lock files.*only one"),
            open_results(tmp_path, "trial", SETTINGS) as opened,
        ):
            opened.write("table.csv", b"1,2")
    assert (tmp_path / "table.csv").read_bytes() == b"1,2"


def test_the_default_number_of_workers_keeps_to_the_usable_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "usable_cores", lambda: 7)
    monkeypatch.setattr("stigmergy_baselines.jobs.folder.LocalWorkers", workers := Mock())
    with open_results(tmp_path, "trial", SETTINGS):
        workers.assert_called_once_with(7)


@pytest.mark.parametrize(
    ("choice", "message"),
    [({"workers": 0}, "workers=0"), ({"workers": 2, "scheduler": "x"}, "exclude each other")],
)
def test_a_bad_choice_of_workers_makes_no_folder(tmp_path, choice, message):
    with pytest.raises(ValueError, match=message), open_results(tmp_path / "a", "t", {}, **choice):
        pass
    assert not (tmp_path / "a").exists()
