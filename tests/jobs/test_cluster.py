"""What comes back from a Dask cluster. tests/experiments has one that loses its machines."""

import threading
import warnings

import pytest

from stigmergy_baselines.jobs import Job, cluster, open_results


@pytest.fixture(scope="module")
def scheduler():
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as threads:
        yield threads.scheduler_address


def test_the_warnings_of_jobs_that_overlap_reach_every_command_once(scheduler, tmp_path):
    def careful(text):
        import test_cluster  # the barrier cannot be pickled, and the worker is in this process

        test_cluster.BOTH_RUNNING.wait(60)
        for message in (text, "shared"):
            warnings.warn(message, stacklevel=1)
        return {"x": 1}

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        for _ in range(2):
            with open_results(tmp_path, "trial", {}, scheduler=scheduler) as folder:
                folder.run([Job(text, careful, (text,)) for text in "ab"], save=False)
            assert sorted(str(each.message) for each in caught) == ["a", "b", "shared"]
            assert all(each.filename != __file__ for each in caught), "they came with the replies"
            caught.clear()


BOTH_RUNNING = threading.Barrier(2)


def test_a_worker_of_another_python_is_refused_with_both_versions(scheduler, tmp_path, monkeypatch):
    def release():
        is_worker = threading.current_thread() is not caller
        return f"0.3.0 under Python {'3.14' if is_worker else '3.11'}"

    caller = threading.current_thread()
    monkeypatch.setattr(cluster, "_release", release)
    with (
        pytest.raises(ValueError, match=r"a worker has .*3\.14 and this machine .*3\.11"),
        open_results(tmp_path, "trial", {}, scheduler=scheduler) as folder,
    ):
        folder.run([Job("any", dict)])
