import pytest
import ray
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv, PettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import stigmergy_env as se
from example_scripts import run_example


@pytest.fixture(autouse=True)
def _without_a_cluster(monkeypatch):
    monkeypatch.setattr(ray, "init", lambda *_, **__: pytest.fail("Ray was about to start"))
    yield
    assert not ray.is_initialized()


@pytest.mark.parametrize("world", ["lattice", "obstacle", "double-bridge"])
def test_the_environment_check(world):
    check_multiagent_environments(ParallelPettingZooEnv(se.parallel_env(world, 5)))
    check_multiagent_environments(PettingZooEnv(se.env(world, 5)))


def test_rllibs_runner_samples_whole_episodes_under_the_examples_config():
    config = run_example("clients/rllib_config")
    config.env_config["max_cycles"] = 40
    runner = MultiAgentEnvRunner(config=config)
    episodes = runner.sample(num_episodes=2)
    runner.stop()
    assert len(episodes) == 2
    for episode in episodes:
        assert episode.is_truncated
        assert not episode.is_terminated
        assert (episode.env_steps(), episode.agent_steps()) == (40, 8 * 40)
        assert episode.get_return() == episode.get_infos(-1)["ant_0"]["deliveries"]
