"""IPPO in AgileRL, with one network for all ants. It needs `pip install agilerl peft`."""

from contextlib import closing

from agilerl.algorithms import IPPO
from agilerl.training.train_multi_agent_on_policy import train_multi_agent_on_policy
from agilerl.vector.pz_async_vec_env import AsyncPettingZooVecEnv
from pettingzoo.utils.wrappers import BaseParallelWrapper

import stigmergy_env as se


class WithoutMasks(BaseParallelWrapper):
    """AgileRL's IPPO fails on masks that are arrays. An empty slot is just a random move."""

    def reset(self, seed=None, options=None):
        obs, infos = self.env.reset(seed, options)
        return obs, {ant: {} for ant in infos}

    def step(self, actions):
        *outcome, infos = self.env.step(actions)
        return *outcome, {ant: {} for ant in infos}


def main(steps=4000, max_cycles=200):
    def make():
        return WithoutMasks(se.parallel_env("double-bridge", 8, max_cycles, reward="progress"))

    env = make()
    spaces = list(env.observation_spaces.values()), list(env.action_spaces.values())
    agent = IPPO(*spaces, env.possible_agents, lr=1e-3, gamma=0.9, learn_step=2 * max_cycles)
    with closing(AsyncPettingZooVecEnv([make, make])) as envs:
        (agent,), _ = train_multi_agent_on_policy(
            envs, "foraging", "IPPO", [agent], max_steps=steps, evo_steps=steps // 2
        )
    return agent


if __name__ == "__main__":
    main()
