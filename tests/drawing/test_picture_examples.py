"""The examples that draw."""

import re

import numpy as np
from PIL import Image

from example_scripts import run_example
from stigmergy_env.drawing import ink


def red_pixels(image):
    return (np.abs(np.array(image.convert("RGB"), int) - ink.CLOSED).max(axis=-1) < 30).sum()


def test_the_trail_mends_around_the_closed_street(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_example("closed_street", n_agents=50, steps=400)
    street, delivered = re.findall(r"(\w+): +(\d+) deliveries", capsys.readouterr().out)[-1]
    # The way round is 26 hops, so 50 ants that know it make 96 trips in 100 steps.
    assert street == "closed"
    assert 60 < int(delivered) <= 100
    with Image.open("closed_street.gif") as gif:
        before = red_pixels(gif)
        gif.seek(gif.n_frames - 1)
        assert red_pixels(gif) > before + 40


def test_the_doubled_graph_has_both_layers_and_the_moves_between_them(tmp_path):
    run_example("doubled_graph", path=tmp_path / "graph.png")
    with Image.open(tmp_path / "graph.png") as image:
        assert red_pixels(image) > 500
        blueness = np.array(image.convert("RGB"), int) @ (-1, 0, 1)
    searchers, carriers = (
        np.nonzero(blueness == 0xEB - 0xA9)[0],
        np.nonzero(blueness == 0xA1 - 0xF7)[0],
    )
    assert np.median(searchers) < len(blueness) / 2 < np.median(carriers)
