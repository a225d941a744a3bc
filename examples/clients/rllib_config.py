"""The environment in RLlib, with one policy for all ants. It needs `pip install "ray[rllib]"`.

This checks the environment and the configuration, which does not start Ray. To train, call
`config.build_algo().train()`.
"""

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments
from ray.tune.registry import register_env

import stigmergy_env as se


def make_env(env_config):
    return ParallelPettingZooEnv(se.parallel_env(**env_config))


def main():
    register_env("foraging", make_env)
    config = (
        PPOConfig()
        .environment("foraging", env_config={"world": "double-bridge", "n_agents": 8})
        .multi_agent(policies={"ant"}, policy_mapping_fn=lambda *_, **__: "ant")
    )
    config.validate()
    check_multiagent_environments(make_env(config.env_config))
    print("RLlib accepts the environment")
    return config


if __name__ == "__main__":
    main()
