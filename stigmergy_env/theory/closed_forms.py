"""The limits of the paper's mean field under ε-greedy, in closed form.

Fields and densities are (2, V). All of these refuse a world with events.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from stigmergy_env.checks import real_number
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.pheromones import Pheromones, as_pheromones, has_gradient
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.world import (
    World,
    adjacency_of,
    arrivals,
    departures,
    ends_of,
    hops_from,
    is_bipartite,
)


def limit_field(world: World | str, pheromones: Pheromones | None = None) -> Floats:
    """w(∞) = (1 + λ + r·λ^d) / (1 − λ²), and 0 where no ant of the layer can be.

    For layer 0, d is the distance from the nest in the graph without the food; for layer 1, from
    the food in the graph without the nest.

    Args:
        world: A World without events, or a scenario's name. It must have an odd cycle.
        pheromones: By default the paper's. They need the saturated deposit, and no noise.

    Returns:
        The fields: float64, (2, V), by layer and then in the order of `world.nodes`.

    Example:
        >>> from stigmergy_env import theory
        >>> theory.limit_field("lattice").shape
        (2, 452)
    """
    world, rules = _without_events(world), _with_gradient(pheromones)
    if is_bipartite(world):
        raise ValueError(
            f"world {world.name!r} is bipartite, so each vertex is occupied only every other step "
            "and the field has no limit: use a graph with an odd cycle"
        )
    hops, decay = _hops_from_sources(world), rules.diffusion
    limit = (1 + decay + rules.bonus * decay**hops) / (1 - decay**2)
    return np.where(np.isfinite(hops), limit, 0.0)


def limit_density(
    world: World | str, epsilon: float = 0.5, pheromones: Pheromones | None = None
) -> Floats:
    """y(∞), the stationary density of ε-greedy ants on w(∞), with ties split evenly.

    It is the same for all `pheromones` that have such a limit. On a bipartite graph it is the mean
    of the two densities between which y(t) flips.

    Args:
        world: A World without events, or a scenario's name.
        epsilon: The probability of a random move, in (0, 1].
        pheromones: By default the paper's. They need the saturated deposit, and no noise.

    Returns:
        Shares that sum to 1: float64, (2, V), by layer and then in the order of `world.nodes`.

    Example:
        >>> from stigmergy_env import theory
        >>> print(theory.limit_density("double-bridge", epsilon=0.1).sum().round(9))
        1.0
    """
    _with_gradient(pheromones)
    return _stationary(_without_events(world), real_number("epsilon", epsilon, 0, 1, "(]"))


def limit_transitions(
    world: World | str, epsilon: float = 0.5, pheromones: Pheromones | None = None
) -> sparse.csc_array:
    """P(∞, ε): the moves of ε-greedy ants on w(∞), with ties split evenly.

    Like y(∞), it is the same for all `pheromones` that have such a limit.

    Args:
        world: A World without events, or a scenario's name.
        epsilon: The probability of a random move, in [0, 1].
        pheromones: By default the paper's. They need the saturated deposit, and no noise.

    Returns:
        A sparse float64 array of shape (2V, 2V), over the cells layer·V + vertex. P[j, i] is the
        probability of the move from i to j, so each column sums to 1, and `P @ y.ravel()` is a
        density y one step later.
    """
    _with_gradient(pheromones)
    return _transitions(_without_events(world), real_number("epsilon", epsilon, 0, 1)).T


def optimal_density(world: World | str) -> Floats:
    """ȳ: 1/2k at each hop of the round trip, split evenly at each fork of the shortest paths.

    Args:
        world: A World without events, or a scenario's name.

    Returns:
        Shares that sum to 1: float64, (2, V), by layer and then in the order of `world.nodes`.

    Example:
        >>> from stigmergy_env import theory
        >>> print(theory.optimal_density("double-bridge").max().round(9))
        0.1
    """
    return _stationary(_without_events(world), epsilon=0.0)


def _without_events(world: World | str) -> World:
    world = as_world(world)
    if world.events:
        raise ValueError(
            f"world {world.name!r} has events, so it has no closed form: give the world without "
            "them, or use simulate(n_agents=math.inf) and optimal_deliveries"
        )
    return world


def _with_gradient(pheromones: Pheromones | None) -> Pheromones:
    rules = as_pheromones(pheromones)
    if not has_gradient(rules):
        raise ValueError(
            f"pheromones={rules} have no closed form: it needs deposit='saturated', noise=0, "
            "bonus > 0 and diffusion > 0; use simulate(n_agents=math.inf) for other settings"
        )
    return rules


def _hops_from_sources(world: World) -> Floats:
    nest, food = ends_of(world)
    hops = np.stack([hops_from(world, nest, without=food), hops_from(world, food, without=nest)])
    return np.where(hops < 0, np.inf, hops)


def _transitions(world: World, epsilon: float) -> sparse.csr_array:
    """(2V, 2V), from row to column. Whole distances give the gradient, where floats would tie."""
    adjacency = adjacency_of(world)
    first, degrees = adjacency.indptr[:-1], np.diff(adjacency.indptr)

    def over_each_vertex(reduce: np.ufunc, by_edge: Floats) -> Floats:
        return np.repeat(reduce.reduceat(by_edge, first, axis=1), degrees, axis=1)

    ahead = _hops_from_sources(world)[::-1, adjacency.indices]  # each layer climbs the other
    best = (ahead == over_each_vertex(np.minimum, ahead)).astype(np.float64)
    greedy = best / over_each_vertex(np.add, best)
    probabilities = epsilon / np.repeat(degrees, degrees) + (1 - epsilon) * greedy
    moves = (departures(world).ravel(), arrivals(world).ravel())
    transitions = sparse.csr_array((probabilities.ravel(), moves), shape=(2 * len(degrees),) * 2)
    transitions.eliminate_zeros()
    return transitions


def _stationary(world: World, epsilon: float) -> Floats:
    transitions, (nest, _) = _transitions(world, epsilon), ends_of(world)
    others = np.sort(csgraph.breadth_first_order(transitions, nest, return_predecessors=False)[1:])
    # With y = 1 at the nest, y = Pᵀy is a regular system for the other cells that ants can reach.
    system = sparse.eye_array(len(others)) - transitions[others][:, others].T
    from_nest = transitions[[nest]].toarray()[0, others]
    density = np.zeros(transitions.shape[0])
    density[nest] = 1
    density[others] = linalg.spsolve(system.tocsc(), from_nest, permc_spec="MMD_AT_PLUS_A").clip(0)
    shares: Floats = density / density.sum()
    return shares.reshape(2, -1)
