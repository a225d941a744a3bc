"""The shortest paths from nest to food."""

import numpy as np

from stigmergy_env.worlds.world import World, adjacency_of, ends_of, hops_from


def count_shortest_paths(world: World) -> int:
    """Their exact number, which on an open grid soon passes 64 bits."""
    nest, food = ends_of(world)
    out, back = hops_from(world, nest), hops_from(world, food)
    tails, heads = adjacency_of(world).nonzero()
    on_path = np.flatnonzero(out[tails] + 1 + back[heads] == world.distance)
    on_path = on_path[np.argsort(out[tails[on_path]])]
    paths = {nest: 1}
    for tail, head in zip(tails[on_path].tolist(), heads[on_path].tolist(), strict=True):
        paths[head] = paths.get(head, 0) + paths[tail]
    return paths[food]
