"""Draw a small world beside its doubled graph, as in docs/model.md. It writes doubled-graph.png."""

import networkx as nx
from matplotlib.figure import Figure

import stigmergy_env as se

PLACES = {"S": (0, 0), "a": (1.1, 0.3), "b": (1.9, -0.42), "c": (2.7, 0.3), "T": (3.8, 0)}
EDGES = [("S", "a"), ("a", "b"), ("a", "c"), ("b", "c"), ("c", "T")]
HEIGHTS = (1.0, -1.0)  # of the searchers' layer and the carriers'
BLUE, ORANGE, RED, GREY = "#a9cbeb", "#f7cda1", "#c8001e", "#55555a"
SIZE = 620  # of a vertex, in square points


def draw_vertices(axes, places, labels, colour):
    nx.draw_networkx_nodes(
        nx.empty_graph(labels), places, ax=axes, node_size=SIZE, node_color=colour, edgecolors=GREY
    )
    for vertex, label in labels.items():
        axes.text(*places[vertex], label, ha="center", va="center_baseline", size=12)


def draw_world(axes, world):
    axes.set_title("A world, with nest S and food T", size=12)
    nx.draw_networkx_edges(world.graph, PLACES, ax=axes, edge_color=GREY)
    draw_vertices(axes, PLACES, {label: label for label in world.nodes}, "#f0f0ec")


def draw_doubled(axes, world):
    axes.set_title("Its doubled graph: every move that an ant can make", size=12)
    doubled = world.doubled_graph()
    places = {(layer, v): (PLACES[v][0], PLACES[v][1] + HEIGHTS[layer]) for layer, v in doubled}
    within = [(u, v) for u, v in doubled.edges if u[0] == v[0]]
    between = [(u, v) for u, v in doubled.edges if u[0] != v[0]]
    for edges, colour, width in ((within, GREY, 1), (between, RED, 1.6)):
        nx.draw_networkx_edges(
            doubled, places, edges, width, colour, ax=axes, node_size=SIZE, arrowsize=12
        )
    for layer, colour in enumerate((BLUE, ORANGE)):
        labels = {cell: cell[1] for cell in doubled if cell[0] == layer}
        draw_vertices(axes, places, labels, colour)
    axes.text(4.2, HEIGHTS[0], "layer 0: searchers\nlay field[0],\nclimb field[1]", va="center")
    axes.text(4.2, HEIGHTS[1], "layer 1: carriers\nlay field[1],\nclimb field[0]", va="center")
    axes.text(3.4, 0, "picks up food", color=RED)
    axes.text(0.4, 0, "delivers", color=RED, ha="right")


def main(path="doubled-graph.png"):
    world = se.World(nx.Graph(EDGES), nest="S", food="T")
    figure = Figure(figsize=(9.6, 3.7), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(4.5, 6), sharey=True)
    draw_world(left, world)
    draw_doubled(right, world)
    left.set(xlim=(-0.4, 4.1), ylim=(-1.75, 1.75))
    right.set(xlim=(-0.5, 5.7))
    left.set_axis_off()
    right.set_axis_off()
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    main()
