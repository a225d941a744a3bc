import pytest
import torch
from skrl.envs.wrappers.torch import wrap_env
from skrl.memories.torch import RandomMemory
from skrl.models.torch import CategoricalMixin, DeterministicMixin, Model
from skrl.multi_agents.torch.mappo import MAPPO
from skrl.trainers.torch import SequentialTrainer

import stigmergy_env as se

STEPS = 16


class Actor(CategoricalMixin, Model):
    def __init__(self, **spaces):
        Model.__init__(self, **spaces)
        CategoricalMixin.__init__(self)
        self.net = torch.nn.Linear(self.num_observations, self.num_actions)

    def compute(self, inputs, role):
        return self.net(inputs["observations"]), {}


class Critic(DeterministicMixin, Model):
    def __init__(self, **spaces):
        Model.__init__(self, **spaces)
        DeterministicMixin.__init__(self)
        self.net = torch.nn.Linear(self.num_states, 1)

    def compute(self, inputs, role):
        return self.net(inputs["states"]), {}


@pytest.mark.parametrize(
    "world", ["double-bridge", se.family("streets", size=8, distance=2)], ids=str
)
def test_mappo_trains_over_several_episodes(world):
    ants = se.parallel_env(world, 2, STEPS, reward="progress")
    env, models = wrap_env(ants, "pettingzoo"), {}
    for ant in env.possible_agents:
        spaces = {
            "observation_space": env.observation_space(ant),
            "state_space": env.state_space(ant),
            "action_space": env.action_space(ant),
        }
        models[ant] = {"policy": Actor(**spaces), "value": Critic(**spaces)}
    before = models["ant_0"]["policy"].net.weight.clone()
    cfg = {"rollouts": STEPS, "experiment": {"write_interval": 0, "checkpoint_interval": 0}}
    # skrl refuses its own defaults for these, which are empty.
    for name in (
        "observation_preprocessor",
        "state_preprocessor",
        "value_preprocessor",
        "learning_rate_scheduler",
    ):
        cfg[f"{name}_kwargs"] = {ant: {} for ant in models}
    agent = MAPPO(
        possible_agents=env.possible_agents,
        models=models,
        memories={ant: RandomMemory(memory_size=STEPS) for ant in models},
        observation_spaces=env.observation_spaces,
        state_spaces=env.state_spaces,
        action_spaces=env.action_spaces,
        cfg=cfg,
    )
    settings = {"timesteps": 2 * STEPS + 3, "headless": True, "close_environment_at_exit": False}
    SequentialTrainer(env=env, agents=agent, cfg=settings).train()
    after = models["ant_0"]["policy"].net.weight
    assert ants.swarm.steps == 3
    assert after.isfinite().all()
    assert not torch.equal(before, after)
