"""The usual SuperSuit recipe, from the PettingZoo environment into PPO.

It needs the `train` extra and `pip install supersuit`.

`stigmergy_env.sb3.SwarmVecEnv` avoids these limits of SuperSuit:

- Copies of an environment that was already reset share their random numbers. Wrap a new one.
- Its `VecEnv` has no `seed()`, so `PPO(seed=...)` fails.
- It never sets `TimeLimit.truncated`, so SB3 takes the time limit for a real end.
- With several processes, `reset(seed=...)` gives some copies the same seed.
- After further training through it, `model.save` keeps the first training's settings.
  Use `save_sb3`.
"""

import supersuit
from stable_baselines3 import PPO

import stigmergy_env as se
from stigmergy_baselines import from_sb3


def main(ant_steps=100_000, processes=2):
    env = se.parallel_env("double-bridge", n_agents=16, max_cycles=200, reward="progress")
    # Do not reset it first: copies made after a reset share their random numbers.
    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    env = supersuit.concat_vec_envs_v1(env, 4, num_cpus=processes, base_class="stable_baselines3")
    # No seed here, as SuperSuit's vector environment has no seed().
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=512, gamma=0.9).learn(ant_steps)
    env.close()

    runs = se.simulate("double-bridge", from_sb3(model), n_agents=16, steps=200, runs=8, seed=0)
    print(f"efficiency {runs.efficiency.mean():.3f}")


if __name__ == "__main__":
    main()
