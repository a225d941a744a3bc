"""Your own reward and observation in a vector environment, read from its swarms.

The same two methods work in `stigmergy_env.sb3.SwarmVecEnv`.
"""

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy


class CrowdedAnts(se.SwarmVectorEnv):
    """Each ant also observes the share of its swarm that stands where it does, and pays for it."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        own = self.single_observation_space
        low, high = np.append(own.low, np.float32(0)), np.append(own.high, np.float32(1))
        self.single_observation_space = spaces.Box(low, high)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def crowding(self):
        """(num_envs,). There is one swarm in all, or one for each world drawn from a family."""
        shares = [
            np.take_along_axis(swarm.density.sum(axis=1), swarm.positions, axis=1)
            for swarm in self.swarms
        ]
        return np.concatenate(shares, axis=None)

    def own_observations(self, observations):
        return np.column_stack([observations, self.crowding()]).astype(np.float32)

    def own_rewards(self, rewards):
        return rewards - 0.01 * self.crowding()


def main(world="rooms", n_agents=32, max_cycles=500):
    envs = CrowdedAnts(world, n_agents, n_envs=4, max_cycles=max_cycles)
    policy, rng, returns = EpsilonGreedy(0.3), np.random.default_rng(0), 0
    obs, infos = envs.reset(seed=0)
    for _ in range(max_cycles):
        obs, rewards, _, _, infos = envs.step(se.sample_actions(policy, obs[:, :-1], rng))
        returns += rewards
    # The score counts deliveries under any reward.
    print(f"mean return {returns.mean():.3f}, efficiency {infos['efficiency'].mean():.3f}")


if __name__ == "__main__":
    main()
