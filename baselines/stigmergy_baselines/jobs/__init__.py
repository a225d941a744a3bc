"""Long work as named jobs, run in parallel and saved one by one, so that it can be resumed.

    def deliver(n_agents):
        return {"efficiency": simulate("lattice", policy, n_agents, seed=0, threads=1).efficiency}

    with open_results(out, "example", {"seed": 0}, workers=2) as folder:
        jobs = [Job(f"{n} ants", deliver, (n,), cost=n) for n in (20, 200)]
        results = folder.run(jobs, progress=print)  # as often as needed, on the same workers
        folder.write("best.txt", str(results["200 ants"]["efficiency"].max()).encode())

A job whose name is already saved is not run again, so the settings and the name must together
decide its result. The folder holds `settings.json`, the saved jobs under `jobs/`, which git
ignores, and whatever is written. Only the calling process touches it, so a cluster needs no
shared disk.

Jobs travel by cloudpickle: lambdas, closures and a script's own functions will do, and a script
needs no `__main__` guard. `payload.py` sees to it that a worker runs the caller's code. Local
workers hold BLAS and `simulate` to one thread each. A cluster's are set up by their owner, so a job
should still pass `threads=1`.
"""

from stigmergy_baselines.jobs.folder import ResultsFolder, open_results
from stigmergy_baselines.jobs.job import Arrays, Job

__all__ = ["Arrays", "Job", "ResultsFolder", "open_results"]
