"""A worker runs the caller's code, whatever it has imported before and whatever is on its disk."""

import importlib
import sys

import pytest

from stigmergy_baselines.jobs import Job, open_results, origins, payload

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


class Worker:
    """`perform` in this process, but with imports of its own, which saves starting a process."""

    def __init__(self, long_lived):
        self.long_lived, self.modules = long_lived, {}

    def run(self, packed):
        for name, job in packed.items():
            callers = forget()
            sys.modules.update(self.modules)
            reply = payload.perform(name, job, self.long_lived)
            self.modules = forget()
            sys.modules.update(callers)
            yield name, reply

    def close(self):
        if not self.long_lived:
            self.modules = {}


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A folder on the path, for the user's package `mine`."""
    (tmp_path / "home/mine").mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "home")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # or an edit within a second is missed
    yield tmp_path / "home"
    forget()


def forget():
    importlib.invalidate_caches()
    mine = [name for name in sys.modules if name.partition(".")[0] == "mine"]
    return {name: sys.modules.pop(name) for name in mine}


def write(home, source, shift=1):
    for name, text in (("policy", source), ("helper", HELPER)):
        (home / f"mine/{name}.py").write_text(text.replace("SHIFT = 1", f"SHIFT = {shift}"))


def imported(home, source, shift=1):
    write(home, source, shift)
    forget()
    return importlib.import_module("mine.policy")


@pytest.fixture(params=["local", "cluster"])
def run(request, tmp_path, monkeypatch):
    worker = Worker(long_lived=request.param == "cluster")
    monkeypatch.setattr("stigmergy_baselines.jobs.folder.LocalWorkers", lambda _: worker)

    def one_command(*jobs):
        with open_results(tmp_path / "out", "trial", {}) as folder:
            found = folder.run([Job(str(n), job) for n, job in enumerate(jobs)], save=False)
        return [arrays["x"] for arrays in found.values()]

    return one_command


@pytest.mark.parametrize(
    ("run", "kind"),
    [*(("local", kind) for kind in MODULES), *(("cluster", kind) for kind in COPIED)],
    indirect=["run"],
)
def test_an_edit_between_two_commands_reaches_the_worker(home, run, kind):
    for shift in (1, 2):
        assert run(imported(home, MODULES[kind], shift).job) == [shift]


@pytest.mark.parametrize("run", ["cluster"], indirect=True)
@pytest.mark.parametrize("kind", list(MODULES)[5:])
def test_a_stale_import_gives_no_score(home, run, kind):
    assert run(imported(home, MODULES[kind]).job) == [1]
    with pytest.raises(ValueError, match=r"another version of the module 'mine\..*restart"):
        run(imported(home, MODULES[kind], 2).job)


@pytest.mark.parametrize(
    "check",
    [
        "@functools.cache\ndef is_soft(mode):\n    return mode is Mode.SOFT",
        "def is_soft(mode):\n    import mine.policy\n    return mode is mine.policy.Mode.SOFT",
    ],
)
def test_a_copied_class_never_meets_its_imported_twin(home, run, check, monkeypatch):
    # In one process, cloudpickle would give back the very class that it was given.
    monkeypatch.setattr("cloudpickle.cloudpickle._lookup_class_or_track", lambda _, made: made)
    source = f"import enum, functools\nclass Mode(enum.Enum):\n    SOFT = 1\n{check}\n"
    source += "def job():\n    return {'x': is_soft(Mode.SOFT)}"
    assert run(imported(home, source).job) == [True]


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


@pytest.mark.parametrize("run", ["local"], indirect=True)
def test_code_that_would_not_survive_a_copy_runs_from_its_import(home, run):
    assert run(
        imported(
            home,
            "SHIFT = 1\ndef job():\n    return {'x': globals()['SHIFT']}",
            6,
        ).job
    ) == [6]


@pytest.mark.parametrize("run", ["local"], indirect=True)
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
    (packed,) = payload.Sender().pack([Job("a", importlib.import_module("installed").job)]).values()
    assert payload.perform("a", packed).npz
    ours = origins.package_hash
    monkeypatch.setattr(
        origins, "package_hash", lambda name: "old" if name == package else ours(name)
    )
    assert f"another version of {package}" in payload.perform("a", packed).failure[0]
