"""Any bytes give a world or a clear error."""

import random
import re
import traceback
from pathlib import Path

import pytest
from test_edge_lists import NUMBERED
from test_graph_files import TWINS
from test_grid_files import DRAWN, MAP, SCEN
from test_grids_as_saved import BINARIES, TEXTS
from test_table_shapes import MATRICES, REFUSED

import stigmergy_env as se
from stigmergy_env.worlds.loading import MissingEndsError
from world_files import written

SAMPLES = {
    "edge lists": NUMBERED,
    "graphs": TWINS,
    "maps": [MAP, DRAWN, SCEN],
    "grids": list(TEXTS.values()),
    "images, arrays and archives": list(BINARIES.values()),
    "matrices": [content for content, _ in MATRICES],
    "lookalikes": [content for content, _ in REFUSED],
}
SPLICES = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"'#%,;[]{}()<>&\\-.09NF\xff\xe9"),
    *(b"null", b"true", b"[]", b"{}", b"1e999", b"NaN", b"9" * 5000, b"&#0;", b"\\ud800"),
    *(text.encode() for text in ("²", "٣", "\u2028", "\ufeff", "x", "pos", "weight", "id")),
]
OPTIONS = [
    *[{}] * 5,
    {"nest": "0,0", "food": "7,4"},
    {"nest": 0, "food": 7},
    {"walls": "1"},
    *({"format": shape} for shape in ("grid", "matrix", "edges")),
]


def mutated(rng, samples):
    sample = rng.choice(samples)
    pieces = re.findall(rb"\w+|.", sample if isinstance(sample, bytes) else sample.encode(), re.S)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        start, other = rng.randint(0, len(pieces)), rng.randint(0, len(pieces))
        insert = [[], [rng.choice(SPLICES)], pieces[other : other + 6], [rng.randbytes(2)]]
        pieces[start : start + rng.choice([0, 1, 1, 3, 40])] = rng.choice(insert)
    return b"".join(pieces)


def outcome(path, **options):
    """The world, or None after an error that the package worded itself."""
    try:
        try:
            return se.load_world(path, **options)
        except MissingEndsError as error:
            example = error.example
    except (ValueError, FileNotFoundError) as error:
        message, original = str(error), error.__context__ or error
        where = traceback.extract_tb(original.__traceback__)[-1]
    else:
        return outcome(path, **options | dict(zip(("nest", "food"), example, strict=True)))
    assert message.startswith(str(path.parent))
    assert message.isprintable()
    assert Path(se.__file__).parent in Path(where.filename).parents
    assert where.line.startswith("raise ")
    return None


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files(tmp_path, kind):
    written(tmp_path, MAP, "a.map")
    rng = random.Random(0)
    worlds = [
        outcome(written(tmp_path, mutated(rng, SAMPLES[kind])), **rng.choice(OPTIONS))
        for _ in range(400)
    ]
    assert 0 < worlds.count(None) < len(worlds)
    assert all(world.distance >= 2 for world in worlds if world)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_noise(tmp_path):
    rng = random.Random(0)
    for _ in range(200):
        world = outcome(written(tmp_path, rng.randbytes(rng.choice([1, 5, 50, 500]))))
        assert world is None or world.distance >= 2
