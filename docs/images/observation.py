"""Draw observation.png, from the episode of the tutorial's third section."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import stigmergy_baselines as sb
import stigmergy_env as se

BLUE, ORANGE, YELLOW, GREY, PALE = "#1a5fa8", "#b85c00", "#ffee55", "#55555a", "#f0f0ec"
COLOURS = {"climbed": BLUE, "laid": ORANGE}


def episode():
    room = se.grid_world(["N....", ".##..", "....F"], moves=4)
    explorer, rng = sb.EpsilonGreedy(0.3, deposit="top-up"), np.random.default_rng(0)
    env = se.parallel_env(room, n_agents=10, **se.settings_for(explorer))
    obs, _ = env.reset(seed=0)
    for _ in range(40):
        obs, *_ = env.step(se.sample_actions(explorer, obs, rng))
    return env.swarm, se.split_observation(obs["ant_0"])


def draw_world(axes, swarm):
    world, here = swarm.world, swarm.positions[0, 0]
    slots = swarm.neighbours[0, here].tolist()
    layer = int(swarm.carrying[0, 0])
    laid, climbed = swarm.field[0, layer], swarm.field[0, 1 - layer]
    centred = {"ha": "center", "va": "center"}
    axes.add_patch(Rectangle((-0.5, -0.5), 5, 3, color=GREY))
    for vertex, (x, y) in enumerate(world.nodes):
        sensed = vertex in (here, *slots)
        colour = "white" if sensed else "#d9d9d6"
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor=GREY))
        if sensed:
            axes.text(x, y + 0.08, f"{climbed[vertex]:.2f}", color=BLUE, **centred)
            axes.text(x, y + 0.3, f"{laid[vertex]:.2f}", color=ORANGE, **centred)
        if vertex in slots:
            axes.text(x, y - 0.24, f"slot {slots.index(vertex)}", weight="bold", **centred)
    x, y = world.nodes[here]
    box = {"boxstyle": "round", "facecolor": YELLOW}
    axes.text(x, y - 0.24, "ant", weight="bold", bbox=box, **centred)
    axes.text(*world.nest, "nest", **centred)
    axes.text(*world.food, "food", **centred)
    axes.text(-0.5, 2.8, "climbed field: leads to the nest", color=BLUE)
    axes.text(-0.5, 3.05, "laid field: leads to the food", color=ORANGE)
    axes.set(xlim=(-0.55, 4.55), ylim=(3.15, -0.55), aspect=1)
    axes.set_title("An ant with food, and what it senses")


def draw_observation(axes, ant):
    def write(x, y, name, value):
        box = {"boxstyle": "square", "facecolor": PALE, "edgecolor": "none"}
        axes.text(x, y, f"{value:.2f}", color=colour_of(name), ha="right", bbox=box)

    parts = list(ant._asdict().items())
    for slot in range(len(ant.filled)):
        axes.text(2 + slot, 0, f"slot {slot}", weight="bold", ha="right")
    for row, (name, values) in enumerate(parts, 1):
        y = row + 0.5 * (values.ndim == 0)
        axes.text(-0.3, y, name, color=colour_of(name), family="monospace")
        for slot, value in enumerate(np.atleast_1d(values)):
            write(2 + slot, y, name, value)
    axes.set(xlim=(-0.4, 4.2), ylim=(13, -0.7))
    axes.set_title("Its observation, in order")


def colour_of(part):
    return COLOURS.get(part.partition("_")[0], "black")


if __name__ == "__main__":
    swarm, ant = episode()
    figure = Figure(figsize=(8.4, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(5, 4))
    draw_world(left, swarm)
    draw_observation(right, ant)
    left.set_axis_off()
    right.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=130)
