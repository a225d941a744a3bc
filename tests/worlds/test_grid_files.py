import networkx as nx
import pytest

import stigmergy_env as se
from stigmergy_env import limits
from world_files import edges_of, load, written

MAP = "type octile\nheight 3\nwidth 5\nmap\n.G.@.\n.S...\nT.O..\n"
DRAWN = "N..#.\n.....\n#.#.F\n"
SCEN = "version 1\n0\tmaps/dao/a.map\t5\t3\t0\t0\t4\t2\t4.83\n1 a.map 5 3 4 0 1 2 5.0\n"


def expected(moves):
    graph = nx.grid_2d_graph(5, 3)
    graph.remove_nodes_from([(3, 0), (0, 2), (2, 2)])
    for x, y in [(0, 0), (1, 0), (3, 1)] if moves == 8 else []:  # the clear squares of 2×2
        graph.add_edges_from([((x, y), (x + 1, y + 1)), ((x + 1, y), (x, y + 1))])
    return edges_of(graph)


@pytest.mark.parametrize("moves", [4, 8])
@pytest.mark.parametrize("text", [MAP, DRAWN])
def test_moves_cut_no_corner(tmp_path, text, moves):
    world = load(tmp_path, text, (0, 0), "4,2", moves=moves)
    assert edges_of(world) == expected(moves)
    assert world.coordinates[world.nodes.index((4, 2))].tolist() == [4, -2]


@pytest.mark.parametrize(
    "text",
    [
        MAP.replace("\n", "\r\n").rstrip(),
        MAP.replace("\n", " \n\n"),
        MAP.replace("height 3\nwidth 5", "Width  5\nHeight\t3"),
        MAP.replace("S", "E"),
        MAP.replace("@", "W").removeprefix("type octile\n"),
        "# a small map\n" + MAP + "# the end\n",
        "My office\n\n" + DRAWN,
        "# N is the nest, F the food\n" + DRAWN + "// made in a hurry\n",
        "".join(f"    {row}\n" for row in DRAWN.split()),
        f"```text\n{DRAWN}```\n",
    ],
)
def test_untidy_grids_equal_their_twins(tmp_path, text):
    assert edges_of(load(tmp_path, text, (0, 0), (4, 2), name="misleading.csv")) == expected(8)


def test_a_drawing_gives_its_own_ends_unless_overridden(tmp_path):
    world = load(tmp_path, "#####\n#N.F#\n#####\n")
    assert (world.nest, world.food, world.distance) == ((1, 1), (3, 1), 2)
    world = load(tmp_path, DRAWN, food="(4, 0)")
    assert (world.nest, world.food) == ((0, 0), (4, 0))


def test_islands_are_dropped_with_a_warning_at_the_caller(tmp_path):
    with pytest.warns(UserWarning, match="dropped 2 of 5") as caught:
        world = se.load_world(written(tmp_path, "..#N.F"))
    assert (len(world.nodes), caught[0].filename) == (3, __file__)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MAP.replace("height 3", "height 4"), "line 7: the map ends after 3 rows"),
        (MAP.replace("width 5", "width 6"), "line 5: this row has 5 cells"),
        (MAP.replace("S", "?"), r"line 6: '\?' in column 2"),
        (MAP.replace("width 5\n", ""), "needs the lines"),
        (MAP.replace("3", "999999999").replace("5", "999999999"), "line 5: this row has 5 cells"),
        ("N..\n..\n..F\n", "line 2: this row has 2 cells"),
        ("#xx##\n#N.F#\n#####\n", "line 1: 'x' in column 2"),
        ("#####\n#N F#\n#####\n", "line 2: ' ' in column 3"),
        ("N..\n ..F\n", "line 2: this row is indented"),
        ("N.F\n...\nF..\n", "line 3: a second F, after that on line 1"),
        ("N...\n", "marks no food"),
    ],
)
def test_broken_grids_name_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"world\.txt: .*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("nest", "message"),
    [
        ((2, 2), "nest=2,2 is on a wall: the nearest floor is 2,1$"),
        ("0,2", "nest=0,2 is on a wall.*swapping x and y would fit: 2,0"),
        ((1, 4), "outside the map, 5 wide and 3 high.*swapping x and y would fit: 4,1"),
        ((-1, 0), "nest=-1,0 is outside the map"),
        ((0.5, 0), "is not a cell"),
        (3, "nest=3 is not a cell: give x,y"),
    ],
)
def test_bad_cells(tmp_path, nest, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, MAP, nest, (4, 2))


def test_a_scen_row_gives_nest_and_food(tmp_path):
    scen, grid = written(tmp_path, SCEN, "a.scen"), written(tmp_path, MAP, "a.map")
    first, second = se.load_world(scen), se.load_world(scen, row=1)
    assert (first.nest, first.food, second.nest, second.food) == ((0, 0), (4, 2), (4, 0), (1, 2))
    assert edges_of(first) == expected(8)
    paired = se.load_world(grid.rename(tmp_path / "renamed.map"), food=(0, 0), scen=scen, row=1)
    assert (paired.nest, paired.food) == ((4, 0), (0, 0))
    with pytest.raises(FileNotFoundError, match=r"line 2 names the map 'a\.map'"):
        se.load_world(scen)


@pytest.mark.parametrize(
    ("scen", "row", "message"),
    [
        (SCEN, 2, "row=2 is not allowed: give a whole number from 0 to 1"),
        (
            SCEN.replace(" 5 3 ", " 6 3 "),
            1,
            "line 3 of the .scen file is for 'a.map', a map 6 wide",
        ),
        (SCEN.replace(" 4 0 ", " "), 1, "line 3: .* is not a .scen row"),
        ("version 1.0\n", 0, "has no rows"),
        (MAP, 0, "row=0 needs a .scen file"),
    ],
)
def test_bad_scen_rows(tmp_path, scen, row, message):
    written(tmp_path, MAP, "a.map")
    with pytest.raises(ValueError, match=message):
        load(tmp_path, scen, row=row)


def test_bad_moves_and_too_many_cells(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="moves=6 is not allowed"):
        load(tmp_path, DRAWN, moves=6)
    with pytest.raises(ValueError, match="moves=4 is for grids"):
        load(tmp_path, "1 2\n2 3\n", 1, 3, moves=4)
    monkeypatch.setattr(limits, "MAX_VERTICES", 11)
    with pytest.raises(ValueError, match="12 vertices and the limit is 11"):
        load(tmp_path, DRAWN)
