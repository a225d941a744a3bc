"""MAPPO or QMIX in BenchMARL, with efficiency in its logs. It needs `pip install benchmarl`.

The logs go to a new folder in runs/.
"""

from pathlib import Path

import numpy as np
import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments.pettingzoo.common import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.experiment.callback import Callback
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type

import stigmergy_env as se


class Foraging(PettingZooClass):
    """A BenchMARL task whose `config` holds the arguments of `parallel_env`."""

    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        # BenchMARL gives all copies one seed, under which they would share their random numbers.
        seeds = np.random.default_rng(seed)
        return lambda: PettingZooWrapper(
            se.parallel_env(**self.config),
            return_state=True,
            use_mask=True,
            seed=int(seeds.integers(2**31)),
            device=device,
        )

    def supports_discrete_actions(self):
        return True

    def has_render(self, env):
        return False


def as_policy(experiment):
    """The shared actor as a policy for `simulate`."""
    actor = experiment.algorithm.get_policy_for_loss("ant")
    n_agents = len(experiment.group_map["ant"])
    n_marks = 3 if experiment.task.config.get("marks") else 1
    epsilon = experiment.config.exploration_eps_end

    @torch.no_grad()
    def policy(obs):
        # The actor takes whole swarms, so the rows are padded and cut into some.
        rows = obs.reshape(-1, obs.shape[-1])
        swarms = np.resize(rows, (-(-len(rows) // n_agents), n_agents, rows.shape[-1]))
        masks = np.tile(se.split_observation(swarms).filled > 0, n_marks)
        ants = TensorDict({"observation": swarms, "action_mask": masks}, swarms.shape[:2])
        with set_exploration_type(ExplorationType.DETERMINISTIC):
            ants = actor(TensorDict({"ant": ants}, swarms.shape[:1]))["ant"]
        if "logits" in ants:
            chances = ants["logits"].masked_fill(~ants["action_mask"], -np.inf).softmax(-1).numpy()
        else:  # QMIX names one action. Without exploring, all ants of a vertex would move as one.
            best = np.eye(masks.shape[-1])[ants["action"].numpy()]
            chances = (1 - epsilon) * best + epsilon * masks / masks.sum(-1, keepdims=True)
        return chances.reshape(-1, masks.shape[-1])[: len(rows)].reshape(*obs.shape[:-1], -1)

    return policy


def score(experiment):
    task, policy = experiment.task.config, as_policy(experiment)
    as_trained = {name: task.get(name) for name in ("pheromones", "slots", "n_slots")}
    runs = se.simulate(
        task["world"], policy, task["n_agents"], task["max_cycles"], runs=8, seed=0, **as_trained
    )
    return float(runs.efficiency.mean())


class LogEfficiency(Callback):
    def on_setup(self):
        # Taken now, as the collector lets go of its environments before the last batch.
        self.envs = self.experiment.collector.env.unwrapped

    def on_batch_collected(self, batch):
        if batch["next", "done"].any():
            # The collector has already reset the swarms, and `swarm.efficiency` with them.
            scores = [env.last_efficiency for env in self.envs]
            self.log("collection/efficiency", float(np.mean(scores)))

    def on_evaluation_end(self, rollouts):
        self.log("eval/efficiency", score(self.experiment))

    def log(self, name, value):
        self.experiment.logger.log({name: value}, step=self.experiment.n_iters_performed)


def main(algorithm=MappoConfig, batches=12, max_cycles=200, **settings):
    task = {"world": "double-bridge", "n_agents": 16, "max_cycles": max_cycles, **settings}
    frames = 2 * max_cycles  # an episode in each of two environments
    config = ExperimentConfig.get_from_yaml()
    config.lr, config.gamma = 1e-3, 0.9
    config.max_n_frames, config.evaluation_interval = batches * frames, 4 * frames
    config.on_policy_n_envs_per_worker = config.off_policy_n_envs_per_worker = 2
    config.on_policy_collected_frames_per_batch = frames
    config.off_policy_collected_frames_per_batch = frames
    config.on_policy_minibatch_size, config.on_policy_n_minibatch_iters = frames // 8, 4
    config.off_policy_n_optimizer_steps, config.off_policy_memory_size = 32, 20 * frames
    config.evaluation_episodes, config.evaluation_deterministic_actions = 1, False
    config.loggers, config.save_folder = ["csv"], "runs"
    Path("runs").mkdir(exist_ok=True)

    network = MlpConfig.get_from_yaml()
    network.num_cells = [64, 64]
    experiment = Experiment(
        Foraging("foraging", task | {"reward": "progress"}),
        algorithm.get_from_yaml(),
        network,
        seed=0,
        config=config,
        callbacks=[LogEfficiency()],
    )
    experiment.run()
    print(f"efficiency {score(experiment):.3f}")
    return experiment


if __name__ == "__main__":
    main()
