"""What a notebook shows."""

import base64
import io
import math
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import stigmergy_env as se
from stigmergy_baselines import Contrast
from stigmergy_env.drawing import ink, notebook


def cells_of(table):
    return [[cell.text for cell in row] for row in ElementTree.fromstring(table).iter("tr")]


def test_a_real_kernel_shows_a_picture_a_table_and_a_player(tmp_path, monkeypatch):
    from nbclient import NotebookClient
    from nbformat.v4 import new_code_cell, new_notebook

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    sources = [
        "import stigmergy_baselines as sb, stigmergy_env as se\n(world := se.scenario('lattice'))",
        "se.simulate(world, sb.Contrast(), steps=20, seed=0)",
        "sb.watch(world, {'mine': sb.Contrast()}, steps=2)",
    ]
    book = NotebookClient(new_notebook(cells=[*map(new_code_cell, sources)])).execute()
    (world,), (runs,), (replay,) = ([out.data for out in cell.outputs] for cell in book.cells)
    assert world["text/plain"] == repr(se.scenario("lattice"))
    assert Image.open(io.BytesIO(base64.b64decode(world["image/png"]))).width == 480
    assert cells_of(runs["text/html"])[0][:2] == ["run", "efficiency"]
    assert replay["text/html"].startswith("<iframe")


@pytest.mark.parametrize(("name", "is_barred"), [("late-bridge", True), ("blocked-bridge", False)])
def test_a_worlds_picture_is_of_step_0(name, is_barred):
    pixels = np.array(Image.open(io.BytesIO(se.scenario(name)._repr_png_())))
    between_nest_and_food = pixels[:-70, 100:-100]
    assert (between_nest_and_food == ink.CLOSED).all(axis=-1).any() == is_barred


def test_a_huge_world_shows_only_its_text(monkeypatch):
    monkeypatch.setattr(notebook, "_MOST_VERTICES", 8)
    assert se.World(nx.path_graph(8), 0, 7)._repr_png_().startswith(b"\x89PNG")
    assert se.World(nx.path_graph(9), 0, 7)._repr_png_() is None


def test_the_table_has_the_first_runs_and_the_mean_of_all():
    runs = se.simulate("double-bridge", Contrast(), 10, steps=60, runs=12, seed=0)
    header, *rows, dots, mean = cells_of(runs._repr_html_())
    assert header[:3] == ["run", "efficiency", "deliveries per ant"]
    assert [float(row[1]) for row in rows] == pytest.approx(runs.efficiency[:10], abs=5e-4)
    assert set(dots) == {"…"}
    assert float(mean[2]) == pytest.approx(runs.deliveries.sum() / 12, abs=5e-3)


def test_what_the_mean_field_lacks_is_a_dash():
    _, row = cells_of(se.simulate("double-bridge", Contrast(), math.inf, 30)._repr_html_())
    assert row[-2:] == ["–", "–"]


def test_names_in_a_table_stay_text():
    name = "</td><script>alert('&')</script>"
    assert cells_of(notebook.html_table([name], [[name]], name)) == [[name], [name]]
