"""A worker runs the caller's code, whatever it has imported before and whatever is on its disk."""

import importlib
import sys

import pytest

from stigmergy_baselines.jobs import Job, open_results, origins, parcel
from stigmergy_baselines.jobs.local import LocalWorkers

HELPER = "SHIFT = 1\ndef shifted(x):\n    return x + SHIFT\n"
UNSENDABLE = "import socket\nHANDLE = socket.socket()\nHANDLE.close()\n"
MODULES = {
    "a constant": "SHIFT = 1\ndef job():\n    return {'x': SHIFT}",
    "a helper's function": "from mine.helper import shifted\njob = lambda: {'x': shifted(0)}",
    "a helper module": "import mine.helper\ndef job():\n    return {'x': mine.helper.shifted(0)}",
    "a class": "SHIFT = 1\nclass Job:\n    def __call__(self):\n        return {'x': SHIFT}\n"
    "job = Job()",
    "a lock": "import threading\nLOCK = threading.Lock()\nSHIFT = 1\n"
    "def job():\n    with LOCK:\n        return {'x': SHIFT}",
    "an import in the call": "def job():\n    from mine import helper\n"
    "    return {'x': helper.SHIFT}",
    "what cannot be pickled": f"{UNSENDABLE}SHIFT = 1\n"
    "def job():\n    return {'x': HANDLE and SHIFT}",
}
COPIED = list(MODULES)[:5]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder on the path of this process, and of one worker that lives through all the tests."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "mine").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.setenv(
            "PYTHONDONTWRITEBYTECODE", "1"
        )  # Python takes an edit within a second for none
        worker = LocalWorkers(1)
        patch.setattr("stigmergy_baselines.jobs.folder.LocalWorkers", lambda _: worker)
        close, worker.close = worker.close, lambda: None
        yield folder
        close()
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "mine"]:
        del sys.modules[name]
    importlib.invalidate_caches()


def write(home, source, shift=1):
    for name, text in (("policy", source), ("helper", HELPER)):
        (home / f"mine/{name}.py").write_text(text.replace("SHIFT = 1", f"SHIFT = {shift}"))


def imported(home, source, shift=1):
    write(home, source, shift)
    forget()
    return importlib.import_module("mine.policy")


@pytest.fixture
def run(tmp_path):
    def one_command(*jobs):
        with open_results(tmp_path, "trial", {}) as folder:
            found = folder.run([Job(str(n), job) for n, job in enumerate(jobs)], save=False)
        return [arrays["x"] for arrays in found.values()]

    return one_command


@pytest.mark.parametrize("kind", MODULES)
def test_an_edit_between_two_commands_reaches_the_worker(home, run, kind):
    for shift in (1, 2):
        assert run(imported(home, MODULES[kind], shift).job) == [shift]


@pytest.mark.parametrize("kind", COPIED)
def test_an_edit_after_the_callers_import_does_not(home, run, kind):
    job = imported(home, MODULES[kind], 3).job
    write(home, MODULES[kind], 4)
    assert run(job) == [3]


@pytest.mark.parametrize("kind", COPIED)
def test_a_value_set_by_the_caller_reaches_a_worker_that_lacks_the_module(home, run, kind):
    module = imported(home, MODULES[kind])
    module.SHIFT = importlib.import_module("mine.helper").SHIFT = 5
    assert run(module.job) == [5]
    (home / "mine/policy.py").unlink()
    assert run(module.job) == [5]


def test_what_a_job_leaves_in_its_module_does_not_reach_the_next(home, run):
    source = "CALLS = []\ndef job():\n    CALLS.append(1)\n    return {'x': len(CALLS)}"
    assert run(*[imported(home, source).job] * 3) == [1, 1, 1]


def test_code_that_would_not_survive_a_copy_runs_from_its_import(home, run):
    assert run(
        imported(
            home,
            "SHIFT = 1\ndef job():\n    return {'x': globals()['SHIFT']}",
            6,
        ).job
    ) == [6]


def test_without_a_copy_other_code_is_refused_and_other_data_is_named(home, run):
    source = MODULES["what cannot be pickled"]
    module = imported(home, source)
    module.SHIFT = 7
    with pytest.warns(UserWarning, match="mine.policy .* other data"):
        assert run(module.job) == [1]
    write(home, source.replace("and SHIFT", "and -SHIFT"))
    with pytest.raises(ValueError, match=r"mine\.policy .* other code"):
        run(module.job)


def test_a_workers_other_version_of_a_module_imported_in_the_call_is_refused(
    home, run, tmp_path_factory, monkeypatch
):
    job = imported(home, MODULES["an import in the call"]).job
    ours = tmp_path_factory.mktemp("elsewhere") / "helper.py"
    ours.write_text(HELPER.replace("1", "8"))
    monkeypatch.setattr(importlib.import_module("mine.helper"), "__file__", str(ours))
    with pytest.raises(ValueError, match=r"another version of the module 'mine\.helper'"):
        run(job)


@pytest.mark.parametrize("package", ["stigmergy_env", "installed"])
def test_a_package_that_was_upgraded_under_a_worker_is_refused(tmp_path, monkeypatch, package):
    (folder := tmp_path / "site-packages").mkdir()
    (folder / "installed.py").write_text("def job():\n    return {'x': 1}")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.delitem(sys.modules, "installed", raising=False)
    (packed,) = parcel.Sender().pack([Job("a", importlib.import_module("installed").job)]).values()
    assert parcel.perform("a", packed).npz
    ours = origins.package_hash
    monkeypatch.setattr(
        origins, "package_hash", lambda name: "old" if name == package else ours(name)
    )
    with pytest.raises(ValueError, match=f"another version of {package}"):
        parcel.perform("a", packed)
