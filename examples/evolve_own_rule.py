"""Evolve a five-line rule of one's own, in rooms where the trail gets blocked.

To set the result beside the strongest scripted rule, run this in the clone afterwards:

    stigmergy compare --policy runs/own-rule --policy eraser@top-up --world rooms:1 --task blocked
"""

import math

import stigmergy_baselines as sb
import stigmergy_env as se


def mend(ant, parameters, weights):
    """Climb, and weigh erasing by whether this is a peak. The true peak is never underfoot."""
    n, on_peak = len(ant.filled), ant.climbed_here >= 0 and ant.climbed_level > -1
    for slot in range(n):
        pull = parameters[0] * ant.best[slot] + parameters[1] * ant.climbed[slot]
        weights[slot] = ant.filled[slot] * math.exp(pull)  # move and lay
        weights[2 * n + slot] = weights[slot] * math.exp(parameters[2 if on_peak else 3])  # erase


def main(out="runs/own-rule", steps=1200, generations=40, pairs=10):
    start = se.CompiledPolicy(mend, [1, 1, -3, -3], marks=True, deposit="top-up")
    rooms = se.family("rooms", size=16).changing("blocked", steps=steps)
    search = {"generations": generations, "pairs": pairs, "sigma": 2.0}
    best = sb.evolve(out, start, worlds=rooms, n_agents=50, steps=steps, **search)
    unseen = [sb.Split(rooms, "test").sample(seed) for seed in range(10)]
    for name, policy in (("before", start), ("after", best)):
        scores = [se.simulate(world, policy, 50, steps, seed=0).efficiency[0] for world in unseen]
        print(f"{name:>6}: efficiency {sum(scores) / len(scores):.3f}", policy.parameters.round(1))


if __name__ == "__main__":
    main()
