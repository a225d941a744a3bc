"""One maze, saved as people save it. Each form must give the graph that networkx builds."""

import bz2
import gzip
import io
import json
import lzma
import struct
import zlib

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import stigmergy_env as se
from stigmergy_env import limits
from world_files import edges_of, load, written

WALLS = np.array(
    [
        [0, 0, 0, 1, 0, 0, 0, 0],
        [0, 1, 0, 1, 0, 1, 1, 0],
        [0, 1, 0, 0, 0, 1, 0, 0],
        [0, 1, 1, 1, 0, 1, 0, 1],
        [0, 0, 0, 0, 0, 1, 0, 0],
    ]
)
ENDS = (0, 0), (7, 4)
CODES = WALLS.copy()
CODES[0, 0], CODES[4, 7] = 2, 3
MAZE = nx.grid_2d_graph(8, 5)
MAZE.remove_nodes_from(map(tuple, np.argwhere(WALLS.T).tolist()))


def table(cells, separator=",", top=None, index=False, end="\n"):
    rows = [[*([y] if index else []), *row] for y, row in enumerate(cells.tolist())]
    return "".join(separator.join(map(str, row)) + end for row in ([top] if top else []) + rows)


def drawn(floor, wall, separator=""):
    return table(np.where(WALLS, wall, floor), separator)


def saved(save, array, **options):
    file = io.BytesIO()
    save(file, array, **options)
    return file.getvalue()


def image(floor, wall, mode=None, dtype=np.uint8, format="PNG", cells=WALLS):
    picture, file = Image.fromarray(np.array([floor, wall], dtype)[cells]), io.BytesIO()
    (picture.convert(mode) if mode else picture).save(file, format)
    return file.getvalue()


TEXTS = {
    "csv": table(WALLS),
    "savetxt": saved(np.savetxt, WALLS),
    "savetxt with a header": saved(np.savetxt, WALLS, fmt="%d", header="my maze, 8 by 5"),
    "floats": saved(np.savetxt, WALLS, fmt="%.1f", delimiter=", "),
    "digits": saved(np.savetxt, WALLS, fmt="%d", delimiter=""),
    "booleans": table(WALLS.astype(bool)),
    "pandas": table(WALLS, top=["", *range(8)], index=True),
    "pandas without index": table(WALLS, top=list(range(8))),
    "pandas without header": table(WALLS, index=True),
    "pandas with tabs": table(WALLS, "\t", top=["", *range(8)], index=True),
    "pandas on the screen": table(WALLS, "  ", top=[" ", *range(8)], index=True),
    "R": table(WALLS, top=[f'"V{x + 1}"' for x in range(8)]),
    "Excel": "\ufeff" + table(WALLS, ";", end="\r\n"),
    "Excel as Unicode": table(WALLS, "\t", end="\r\n").encode("utf-16"),
    "Excel with a title": "My maze,,,,,,,,\n,,,,,,,,\n" + table(WALLS, end=",\n") + ",,,,,,,,\n",
    "Excel with blank floor": drawn("", "1", ","),
    "decimal commas": drawn("0,00", "1,00", ";"),
    "a size line": "5 8\n" + table(WALLS, " "),
    "size, start and goal": "8 5\n0 0\n7 4\n" + table(WALLS, " "),
    "sizes above digits": "5\n8\n" + table(WALLS, ""),
    "a size above a drawing": "5 8\n" + drawn(".", "#"),
    "a size above spaced letters": "5,8\n" + drawn(".", "@", " "),
    "a list on each line": "".join(f"{row}\n" for row in WALLS.tolist()),
    "tuples": str(tuple(map(tuple, WALLS.tolist()))),
    "C": str(WALLS.tolist()).replace("[", "{").replace("]", "}"),
    "Python's strings": repr(drawn(".", "#").split()),
    "words": drawn("free", "wall", ","),
    "emoji": drawn("\u2b1c\ufe0f", "\u2b1b\ufe0f"),
    "double spacing": table(WALLS, end="\n\n"),
    "JSON": json.dumps(WALLS.tolist(), indent=1),
    "JSON of strings": json.dumps(drawn(".", "#").split()),
    "printed by NumPy": str(WALLS),
    "repr": repr(WALLS.astype(float)),
    "MovingAI letters": drawn(".", "T"),
    "crosses": "Level one\n" + drawn(".", "X"),
    "letters": drawn("o", "x"),
    "blocks": drawn(" ", "█"),
    "spaces": drawn(" ", "#"),
    "spaced letters": drawn(".", "#", " "),
    "letters in CSV": drawn(".", "#", ","),
    "quoted letters": drawn('"."', '"#"', ";"),
    "P2": "P2\n# made by hand\n8 5\n15\n" + table(15 - 15 * WALLS, " "),
    "P1": "P1\n8 5\n" + table(WALLS, " "),
}
BINARIES = {
    "npy": saved(np.save, WALLS),
    "npy of booleans": saved(np.save, WALLS.astype(bool)),
    "npy by columns": saved(np.save, np.asfortranarray(WALLS.astype(">f4"))),
    "npy of letters": saved(np.save, np.where(WALLS, "#", ".")),
    "npy with a channel": saved(np.save, WALLS[..., None]),
    "grey": image(255, 0),
    "1 bit": image(255, 0, "1"),
    "16 bits": image(60_000, 300, dtype=np.uint16),
    "RGB": image((250, 230, 40), (70, 0, 80)),
    "palette": image((255, 255, 255), (255, 0, 0), "P"),
    "transparent floor": image((0, 0, 0, 0), (0, 0, 0, 255)),
    "grey with alpha": image((200, 255), (90, 255)),
    "P5": image(254, 0, format="PPM"),
    "P5 of 16 bits": b"P5 8 5 1000\n" + (1000 - 1000 * WALLS).astype(">u2").tobytes(),
    "gzip": gzip.compress(image(255, 0), mtime=0),
    "bz2": bz2.compress(table(WALLS).encode()),
    "xz": lzma.compress(saved(np.save, WALLS)),
}


@pytest.mark.parametrize("form", [*TEXTS, *BINARIES])
def test_every_form_gives_the_maze(tmp_path, form):
    world = load(tmp_path, (TEXTS | BINARIES)[form], "0,0", (7, 4))
    assert edges_of(world) == edges_of(MAZE)
    assert world.nodes == tuple(sorted(MAZE, key=lambda cell: cell[::-1]))


@pytest.mark.parametrize(
    ("cells", "walls"),
    [
        (WALLS, None),
        (WALLS.tolist(), None),
        (WALLS.astype(bool), True),
        (1 - WALLS, 0),
        (np.where(WALLS, np.nan, CODES), np.nan),
        (np.where(WALLS, 0.1, CODES).astype(np.float32), 0.1),
        (CODES, 1),
        (CODES + 4 * WALLS * (np.arange(8) > 3), (1, 5)),
        (CODES + 4 * WALLS * (np.arange(8) > 3), "1, 5"),
        (drawn(".", "#"), None),
        (drawn(".", "#").split(), None),
        ([list(row) for row in drawn(".", "#").split()], None),
        (np.array([list(row) for row in drawn("F", "H").split()], dtype="c"), "H"),
        ("\n" + "".join(f"    {row}\n" for row in drawn(".", "#").split()) + "    ", None),
        (drawn("-", "#").replace("#", "%", 3), "#%"),
        (drawn("#", " "), " "),
        (table(CODES, " "), "1"),
        (table(CODES, ""), 1),
        (table(CODES, "").replace("2", "S").replace("3", "G"), 1),
        (table(CODES, " ").splitlines(keepends=True), 1),
        (drawn("-", "#").splitlines(keepends=True), "#"),
    ],
    ids=range(21),
)
def test_grid_world(cells, walls):
    assert edges_of(se.grid_world(cells, *ENDS, walls=walls)) == edges_of(MAZE)


def test_grid_world_takes_marks_and_moves():
    assert se.grid_world("N..\n..F").distance == 2
    assert se.grid_world("N..\n..F", moves=4).distance == 3
    assert se.grid_world(np.zeros((3, 3)), (0, 0), np.array([2, 2])).distance == 2
    lake = "SFFF\nFHFH\nFFFH\nHFFG"
    assert se.grid_world(lake, (0, 0), (3, 3), walls="H", moves=4).distance == 6


def test_spaces_round_a_drawing():
    assert len(se.grid_world("    \n ###\n    \n", (0, 0), (3, 2)).nodes) == 9
    with pytest.warns(UserWarning, match="taken for a margin"):
        assert se.grid_world("    #N #\n       F\n    ####\n", walls="#").nest == (1, 0)


@pytest.mark.parametrize(
    ("content", "walls"),
    [
        (table(CODES), "1"),
        (table(CODES, top=["", *range(8)], index=True), 1.0),
        (table(CODES, top=list("stuvwxyz")), 1),
        (saved(np.savetxt, CODES), "1"),
        (image(0, 255), 255),
        (image((0, 0, 0), (255, 0, 0)), "#FF0000"),
        ("type octile\nheight 5\nwidth 8\nmap\n" + drawn("W", "?"), "?"),
    ],
    ids=range(7),
)
def test_walls_in_files(tmp_path, content, walls):
    assert edges_of(load(tmp_path, content, *ENDS, walls=walls)) == edges_of(MAZE)


@pytest.mark.parametrize(("scale", "dtype"), [(1, np.uint8), (257, np.uint16)])
def test_of_many_greys_those_above_205_are_floor(tmp_path, scale, dtype):
    greys = np.where(WALLS, [0, 205] * 4, [206, 254] * 4) * scale
    file = io.BytesIO()
    Image.fromarray(greys.astype(dtype)).save(file, "PNG")
    assert edges_of(load(tmp_path, file.getvalue(), *ENDS)) == edges_of(MAZE)


@pytest.mark.parametrize(
    ("content", "sign"),
    [(table(1 - WALLS), "nonzero"), (image(0, 255), "darker"), (drawn("#", "-"), "marks a wall")],
    ids=range(3),
)
def test_a_nest_on_the_likelier_wall_makes_it_floor_with_a_warning(tmp_path, content, sign):
    with pytest.warns(UserWarning, match=f"{sign}.*inside out") as caught:
        assert edges_of(load(tmp_path, content, *ENDS)) == edges_of(MAZE)
    assert [warning.filename.endswith("world_files.py") for warning in caught] == [True]


def test_a_swapped_nest_is_pointed_out():
    with pytest.raises(ValueError, match=r"food=7,4 is on a wall.*nest 3,0 .* would fit: 0,3"):
        se.grid_world(WALLS, (3, 0), (7, 4))
    with pytest.raises(ValueError, match=r"food=4,7 is outside .* would fit: 7,4"):
        se.grid_world(WALLS, (0, 0), (4, 7))
    with pytest.warns(UserWarning, match="inside out.*would fit: 1,0"):
        se.grid_world([[1, 0], [1, 0], [1, 1]], (0, 1), (1, 2))


def test_a_square_of_0s_and_1s_goes_by_its_nest(tmp_path):
    ring = table(nx.to_numpy_array(nx.cycle_graph(5), dtype=int))
    assert edges_of(load(tmp_path, ring, 0, 2)) == edges_of(nx.cycle_graph(5))
    with pytest.warns(UserWarning, match="dropped"):
        assert load(tmp_path, ring, (2, 0), (4, 2)).nest == (2, 0)
    with pytest.raises(ValueError, match=r"may be a grid or an adjacency matrix.*--format"):
        load(tmp_path, ring)


def test_a_scen_row_picks_the_floor_of_an_image(tmp_path):
    written(tmp_path, image(255, 0), "a.png")
    world = load(tmp_path, "version 1\n0 a.png 8 5 0 0 7 4 17\n")
    assert edges_of(world) == edges_of(MAZE)


def test_a_gap_may_part_two_maps(tmp_path):
    for text in (drawn(".", "#"), table(WALLS)):
        lines = text.splitlines(keepends=True)
        parted = "".join([*lines[:2], "\n", *lines[2:]])
        with pytest.raises(ValueError, match=r"line 4: a second map may start here.*format='grid'"):
            load(tmp_path, parted, *ENDS)
        assert edges_of(load(tmp_path, parted, *ENDS, format="grid")) == edges_of(MAZE)
    assert load(tmp_path, "N..\n...\n\n...\n..F\n").distance == 3


def png_header(width, height):
    fields = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    chunk = struct.pack(">I", 13) + fields + struct.pack(">I", zlib.crc32(fields))
    return b"\x89PNG\r\n\x1a\n" + chunk + b"\0\0\0\0IDAT"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table(CODES), {}, r"4 values, 0, 1, 2, 3: name the walls with walls= \(--walls\)"),
        ("#DIV/0!" + table(WALLS)[1:], {}, "3 values, 0, 1, '#DIV/0!'"),
        (table(CODES), {"walls": 7}, "walls=7 is in no cell: choose among 0, 1, 2, 3"),
        (table(WALLS), {"walls": "0,1"}, "every cell is a wall"),
        (table(WALLS)[:-3], {}, "line 5: this row has 7 cells and the map is 8 wide"),
        (table(WALLS)[2:], {}, "line 1: this row has 7 cells and the map is 8 wide"),
        ("8 6\n" + drawn(".", "#"), {}, "delete any line that is no row"),
        ("<" + table(WALLS, " ", end=";\n") + "0 0 0 0 0 0 0 0>", {}, "if it is a grid, save it"),
        (str(np.zeros((40, 40), int)), {"walls": 1}, "cells that were not printed"),
        (saved(np.save, WALLS.astype(object)), {}, "a pickle is never loaded"),
        (saved(np.save, np.stack([WALLS] * 3)), {}, r"the shape \(3, 5, 8\)"),
        (saved(np.save, WALLS)[:-1], {}, "damaged or cut short"),
        (saved(np.save, WALLS).replace(b"(5, 8), }      ", b"(9000, 9000), }"), {}, "the limit"),
        (saved(np.savez, WALLS), {}, "zip archive.*grid_world"),
        (image(255, 0)[:50], {}, "damaged or cut short"),
        (image(255, 0, format="JPEG"), {}, "a JPEG image: save the map as PNG"),
        (png_header(50_000, 40_000), {}, "50,000 × 40,000 cells and the limit is 20,000,000"),
        (b"P5 50000 40000 255\n", {}, "50,000 × 40,000 cells and the limit"),
        (image(255, 0), {"format": "edges"}, "format='edges' does not fit, as this is an image"),
        ('{"links": [[1, 2]]}', {"walls": 1}, "walls=1 is for grids"),
        (bz2.compress(b"1 2\n")[:-5], {}, "the bz2 archive is damaged"),
        (lzma.compress(b"1 2\n")[:-5], {}, "the xz archive is damaged"),
    ],
    ids=range(22),
)
def test_bad_files_name_cause_and_remedy(tmp_path, content, options, message):
    with pytest.raises(ValueError, match=rf"world\.txt: .*{message}"):
        load(tmp_path, content, *ENDS, **options)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([[0, 0, 0], [0, 0]], "differ in length"),
        (["...", ".."], "differ in length"),
        ([0, 0, 0], r"the shape \(3,\)"),
        ([[]], "no cells"),
        ("", "no cells"),
        ([[None, 0]], "give numbers or characters"),
        ("maps/maze.png", "read it with load_world"),
        (nx.path_graph(3), "shape"),
        (None, "is no grid"),
    ],
)
def test_bad_cells(cells, message):
    with pytest.raises((ValueError, TypeError), match=message):
        se.grid_world(cells, (0, 0), (2, 0))


def test_a_map_too_large_for_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 1e6)
    with pytest.raises(ValueError, match="this map would need"):
        se.grid_world(np.zeros((100, 100)), (0, 0), (2, 0))


@pytest.mark.parametrize("row", ["{} # a remark", '"{}"', "0:,{}"])
def test_text_round_the_rows_does_not_become_floor_in_silence(tmp_path, row):
    text = "".join(row.format(cells) + "\n" for cells in ("0,0,0,0", "0,0,1,0", "0,0,0,1"))
    with pytest.warns(UserWarning, match="world") as caught:
        load(tmp_path, text, (0, 0), (1, 2), walls=1)
    assert any("became floor: delete" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "text", ["[0 0 0 0;\n0 1 1 0;\n0 1 0 0]", "m = [0,0,0,0; 0,1,1,0; 0,1,0,0];"]
)
def test_a_matlab_literal(tmp_path, text):
    world = load(tmp_path, text, (0, 2), (2, 2))
    assert (len(world.nodes), world.distance) == (9, 8)


def test_a_coloured_mark_under_the_nest_is_explained(tmp_path):
    ppm = "P3 4 1 255\n0 255 0  255 255 255  255 255 255  0 0 0\n"
    with pytest.raises(ValueError, match=r"on a wall.*no brighter than 205.*'#00ff00'.*walls="):
        load(tmp_path, ppm, (0, 0), (2, 0))
    assert load(tmp_path, ppm, (0, 0), (2, 0), walls=0).distance == 2
