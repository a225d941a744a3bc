import pytest
import torch
from torchrl.envs import PettingZooWrapper, check_env_specs

import stigmergy_env as se
from example_scripts import run_example

pytestmark = pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested using version")

ANTS, STEPS = 5, 60


def wrapped(form, world="double-bridge", **settings):
    return PettingZooWrapper(
        form(world, ANTS, STEPS), return_state=True, use_mask=True, seed=0, **settings
    )


@pytest.mark.parametrize("form", [se.parallel_env, se.env])
@pytest.mark.parametrize("world", ["lattice", "obstacle", "double-bridge"])
def test_specs(form, world):
    check_env_specs(wrapped(form, world))


@pytest.mark.parametrize("form", [se.parallel_env, se.env])
def test_specs_with_marks_noise_and_changing_worlds(form):
    worlds = se.family("rooms", size=8).changing("storm", steps=STEPS)
    ants = form(worlds, ANTS, STEPS, pheromones=se.Pheromones(noise=0.1), marks=True)
    check_env_specs(PettingZooWrapper(ants, return_state=True, use_mask=True, seed=0))


def test_one_hot_actions():
    check_env_specs(wrapped(se.parallel_env, categorical_actions=False))


def test_a_rollout_is_the_episode_that_a_swarm_has():
    torch.manual_seed(0)
    env, swarm = wrapped(se.parallel_env), se.Swarm("double-bridge", ANTS)
    rollout = env.rollout(2 * STEPS, tensordict=env.reset(seed=3), auto_reset=False)
    assert len(rollout) == STEPS
    assert rollout["next", "truncated"][-1]
    assert not rollout["next", "terminated"].any()
    swarm.reset(seed=3)
    for step in rollout:
        obs, rewards = swarm.step(step["ant", "action"][None].numpy())
        after = step["next"]
        assert after["ant", "observation"].tolist() == obs[0].tolist()
        assert after["ant", "reward"].ravel().tolist() == rewards[0].tolist()
        assert after["state"][:22].tolist() == pytest.approx(swarm.field.ravel())
    filled = se.split_observation(rollout["ant", "observation"].numpy()).filled
    assert rollout["ant", "action_mask"].tolist() == filled.tolist()
    assert rollout["ant", "action_mask"].gather(-1, rollout["ant", "action"][..., None]).all()


def test_a_rollout_goes_on_over_the_end_of_an_episode():
    rollout = wrapped(se.parallel_env).rollout(2 * STEPS + 5, break_when_any_done=False)
    assert rollout["next", "done"].ravel().nonzero().ravel().tolist() == [STEPS - 1, 2 * STEPS - 1]


def test_the_torchrl_example(capsys):
    run_example("clients/torchrl_rollout", max_cycles=20)
    assert "state (20, 44)" in capsys.readouterr().out
