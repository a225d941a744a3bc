"""Close a street on a map of one's own, and watch the trail mend.

It prints the deliveries before and after, and writes closed_street.gif.
"""

import numpy as np
from PIL import Image

import stigmergy_env as se
from stigmergy_baselines import Eraser

TOWN = """
.....................
.####.####.####.####.
.####.####.####.####.
N...................F
.####.####.####.####.
.####.####.####.####.
.####.####.####.####.
.....................
"""


def main(n_agents=200, steps=600):
    roadworks = se.Close(steps // 2, [((12, 3), (13, 3))])  # cells are (x, y) from the top left
    world = se.grid_world(TOWN, moves=4).with_events(roadworks, name="town")
    policy = Eraser(0.05, deposit="top-up")
    # An environment never sees the policy, so it is told of the deposit, and that ants may erase.
    rules = se.Pheromones(deposit=policy.deposit)
    env = se.parallel_env(
        world, n_agents, steps, pheromones=rules, marks=True, render_mode="rgb_array"
    )

    obs, _ = env.reset(seed=0)
    rng, frames, delivered = np.random.default_rng(0), [], 0
    for step in range(1, steps + 1):
        obs, rewards, *_ = env.step(se.sample_actions(policy, obs, rng))
        delivered += sum(rewards.values())
        if step % 5 == 0:
            frames.append(Image.fromarray(env.render()))
        if step % 100 == 0:
            street = "open" if step <= roadworks.step else "closed"
            print(f"steps {step - 99:>3} to {step:>3}, {street:>6}: {delivered:4.0f} deliveries")
            delivered = 0
    frames[0].save(
        "closed_street.gif", save_all=True, append_images=frames[1:], duration=100, loop=0
    )


if __name__ == "__main__":
    main()
