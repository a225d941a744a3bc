"""The speed of examples/mappo.py on one core, beside that of release 0.2's train_ppo.py."""

import runpy
import time
from collections.abc import Callable

import torch
from earlier_commit import CHECKOUT, timer_at
from workloads import OLD_PPO, OLD_PPO_ANT_STEPS

from stigmergy_baselines import nn

TURNS = 5


class Stopwatch:
    """Adds up the time in the functions that it wraps."""

    spent = 0.0

    def __call__(self, function: Callable) -> Callable:
        def timed(*args: object, **kwargs: object) -> object:
            start = time.perf_counter()
            result = function(*args, **kwargs)
            self.spent += time.perf_counter() - start
            return result

        return timed


def mappo_beside(commit: str) -> tuple[float, float, float]:
    """Ant-steps a second of mappo.py, the environment's share of its time, and the old speed.

    A turn of mappo.py is a whole episode with its reset and its updates. Neither side validates.
    """
    torch.set_num_threads(1)
    mappo = runpy.run_path(str(CHECKOUT / "examples" / "mappo.py"))
    settings, in_envs = mappo["Settings"](), Stopwatch()
    envs = mappo["make_envs"](settings)
    envs.reset, envs.step = in_envs(envs.reset), in_envs(envs.step)
    updates = mappo["train"](settings, envs, nn.NeighbourNetwork())

    def episode() -> tuple[float, float]:
        in_envs.spent, start = 0.0, time.perf_counter()
        for _ in range(settings.episode_steps // settings.rollout_steps):
            next(updates)
        return time.perf_counter() - start, in_envs.spent

    episode()
    with timer_at(commit) as earlier:
        ours, theirs = zip(*((episode(), earlier(OLD_PPO)) for _ in range(TURNS)), strict=True)
    seconds, in_environment = min(ours)
    ant_steps = envs.num_envs * settings.episode_steps
    return ant_steps / seconds, in_environment / seconds, OLD_PPO_ANT_STEPS / min(theirs)
