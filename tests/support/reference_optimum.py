"""The optimum of a changing world, straight from its definition, with networkx and labels."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
from scipy import optimize, sparse

import stigmergy_env as se


def stages(world, steps):
    """For each step: each vertex's open neighbours, and the stock at each source as (id, size)."""
    graph, food = nx.Graph(world.graph), {world.food: (-1, math.inf)}
    for step in range(steps):
        now = [(number, event) for number, event in enumerate(world.events) if event.step == step]
        for number, event in now:
            if isinstance(event, se.Close):
                graph.remove_edges_from(event.edges)
            elif isinstance(event, se.Open):
                graph.add_edges_from(event.edges)
            elif isinstance(event, se.Food):
                food[event.vertex] = number, event.stock
        if now or step == 0:
            neighbours = {vertex: list(graph[vertex]) or [vertex] for vertex in graph}
            sources = {vertex: stock for vertex, stock in food.items() if stock[1] > 0}
        yield neighbours, sources


def full_program(world, steps, n_agents=math.inf):
    """The linear program over the flows of all steps, with a variable for every move."""
    flows, takers, rewards = defaultdict(list), defaultdict(list), []

    def add_move(step, start, end, reward=0, stock=None):
        flows[step, start].append((len(rewards), 1))
        if step + 1 < steps:
            flows[step + 1, end].append((len(rewards), -1))
        if stock:
            takers[stock].append((len(rewards), 1))
        rewards.append(reward)

    for step, (neighbours, sources) in enumerate(stages(world, steps)):
        for u, v in nx.DiGraph(neighbours).edges:
            add_move(step, (1, u), (int(v != world.nest), v), reward=v == world.nest)
            endless = v in sources and sources[v][1] == math.inf
            add_move(step, (0, u), (int(endless), v))
            if v in sources and not endless:
                add_move(step, (0, u), (1, v), stock=sources[v])

    def matrix(rows):
        entries = [(i, *entry) for i, row in enumerate(rows.values()) for entry in row]
        i, j, values = np.array(entries, dtype=int).reshape(-1, 3).T
        return sparse.csr_array((values, (i, j)), shape=(len(rows), len(rewards)))

    sizes = np.array([size for _, size in takers])
    solution = optimize.linprog(
        -np.array(rewards, dtype=float),
        A_ub=matrix(takers),
        b_ub=sizes if n_agents == math.inf else np.floor(sizes * n_agents + 0.5) / n_agents,
        A_eq=matrix(flows),
        b_eq=[cell == (0, (0, world.nest)) for cell in flows],
    )
    assert solution.success
    return -solution.fun


def backward_pass(world, steps):
    """With endless stocks: the optimum, and for each step the best next vertex from each cell."""
    to_come, plan = defaultdict(int), []
    for neighbours, sources in reversed(list(stages(world, steps))):
        on_arrival = {(0, v): to_come[int(v in sources), v] for v in neighbours}
        on_arrival |= {(1, v): to_come[1, v] for v in neighbours}
        on_arrival[1, world.nest] = 1 + to_come[0, world.nest]
        moves = {
            (layer, u): max(neighbours[u], key=lambda v, layer=layer: on_arrival[layer, v])
            for layer, u in on_arrival
        }
        to_come = {(layer, u): on_arrival[layer, v] for (layer, u), v in moves.items()}
        plan.append(moves)
    return to_come[0, world.nest], plan[::-1]


def random_world(seed, steps, stocks=(0, 0.13, 0.5, 1, 1.75, 3.3, math.inf)):
    """A small graph with random events, which often cut it apart and leave vertices alone."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 10))
    graph = nx.path_graph(size) if seed % 2 else nx.random_labeled_tree(size, seed=seed)
    graph.add_edges_from(rng.integers(1, size, (rng.integers(4), 2)).tolist())
    nest = min(graph, key=graph.degree)
    places = [v for v, hops in nx.shortest_path_length(graph, nest).items() if hops >= 2]
    world = se.World(graph, nest, int(rng.choice(places)), name=f"random {seed}")
    edges, events = list(world.graph.edges), []
    for step in rng.integers(-3, steps, rng.integers(1, 12)).clip(0):
        some = [edges[i] for i in rng.integers(len(edges), size=rng.integers(1, 4))]
        kind = rng.integers(6)
        if kind < 3:
            events.append(se.Food(step, rng.choice([world.food, *places]), rng.choice(stocks)))
        elif kind < 5:
            reopened = some[kind - 3 :] or some
            events += [se.Close(step, some), se.Open(step + rng.integers(12), reopened)]
        else:
            events.append(se.Wipe(step))
    first = se.Food(0, world.food, rng.choice(stocks))
    return world.with_events(first, *(event for event in events if event.step < steps))
