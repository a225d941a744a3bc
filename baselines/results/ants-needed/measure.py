"""How many ants each shipped policy needs for each task, on the suite's first test world.

    python baselines/results/ants-needed/measure.py runs/ants-needed

The folder keeps the finished searches, so the command resumes. A scripted rule has the settings
that suite 2 tuned for the task with 200 ants.
"""

import sys
import warnings
from pathlib import Path

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.splits import TASK_STEPS, TASKS
from stigmergy_baselines.experiments.benchmark import published
from stigmergy_baselines.experiments.benchmark.protocol import HEADLINE_SIZE, Condition
from stigmergy_baselines.jobs import Job, open_results
from stigmergy_baselines.output.text import as_csv

WORLD, TARGET = "obstacles-16", 0.8
POLICIES = (
    *("epsilon-greedy", "contrast", "eraser", "pretrained"),
    *("evolved:saturated", "learned:saturated"),
    *("epsilon-greedy@top-up", "eraser@top-up", "evolved", "learned", "learned:ppo"),
)


def search(policy: se.Policy, task: str) -> dict[str, int]:
    """The answer, with 0 for None, and whether the search called it a rough figure."""
    world, noise = sb.suite_worlds(2, task)[0], TASKS[task].noise
    with warnings.catch_warnings(record=True, action="always") as caught:
        ants = sb.ants_needed(world, policy, TARGET, TASK_STEPS, noise=noise, threads=1)
    return {"ants": ants or 0, "rough": any("rough" in str(each.message) for each in caught)}


def main(out: str) -> None:
    scores = published.read_scores(published.file_of(2))
    tuned = {(each.policy, each.condition): each.settings for each in scores}
    jobs = {}
    for name in POLICIES:
        rule, at, deposit = name.partition("@")
        for task in TASKS:
            settings = tuned.get((f"{name} (tuned)", Condition(task, HEADLINE_SIZE)))
            spec = (
                f"{rule}:{','.join(map(str, settings.values()))}{at}{deposit}" if settings else name
            )
            policy = sb.load_policy(spec)
            jobs[name, task, spec] = Job(
                f"{spec} {task} {identity(policy)}", search, (policy, task)
            )
    with open_results(out, "ants-needed", {"world": WORLD, "target": TARGET}) as folder:
        results = folder.run(jobs.values())
    rows = [
        {
            "policy": name,
            "task": task,
            "run_as": spec,
            "ants": int(results[job.name]["ants"]) or None,
            "rough": int(results[job.name]["rough"]),
        }
        for (name, task, spec), job in jobs.items()
    ]
    Path(__file__).with_name("ants.csv").write_bytes(as_csv(rows))


if __name__ == "__main__":
    main(sys.argv[1])
