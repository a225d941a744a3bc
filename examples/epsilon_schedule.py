"""Learn when to explore: PPO sets ε at each step of the mean field, beside the best constant ε."""

import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import stigmergy_env  # noqa: F401 (registers the environment)

ENV_ID = "stigmergy/MeanFieldEpsilon-v0"
CONSTANTS = (0.001, 0.01, 0.1, 0.3, 0.5)


def play(env, choose_action):
    """One episode's efficiency, and the ε of each step."""
    obs, _ = env.reset(seed=0)
    epsilons, truncated = [], False
    while not truncated:
        action = choose_action(obs)
        obs, _, _, truncated, info = env.step(action)
        epsilons.append((float(action[0]) + 1) / 2)
    return info["efficiency"], epsilons


def main(world="obstacle", max_cycles=200, training_steps=60_000):
    settings = {"world": world, "max_cycles": max_cycles}
    # Deliveries come 2k steps after the choice that earned them; "progress" pays at once.
    training = make_vec_env(lambda: gymnasium.make(ENV_ID, reward="progress", **settings), 4)
    model = PPO(
        "MlpPolicy", training, n_steps=max_cycles, batch_size=max_cycles, gamma=0.95, seed=0
    )
    model.learn(training_steps)

    env = gymnasium.make(ENV_ID, **settings)
    for epsilon in CONSTANTS:
        efficiency, _ = play(env, lambda _, epsilon=epsilon: np.array([2 * epsilon - 1]))
        print(f"constant ε = {epsilon:<6} {efficiency:.3f}")
    # There is one chooser here, not a swarm of them, so its likeliest action is the one to score.
    efficiency, epsilons = play(env, lambda obs: model.predict(obs, deterministic=True)[0])
    print(f"learned schedule    {efficiency:.3f}")
    print("its ε over time:", *(f"{epsilon:.2f}" for epsilon in epsilons[:: max_cycles // 10]))


if __name__ == "__main__":
    main()
