"""Files that would give another graph than their author meant, each kind in several shapes."""

import networkx as nx
import pytest

from world_files import edges_of, load, path_through

NAMES = ["Harbour", "Mill", "Market", "Castle", "Quay", "Summit"]
EDGES = [(0, 1), (1, 2), (2, 3), (3, 5), (0, 4), (2, 4)]
MATRIX = nx.to_numpy_array(nx.Graph(EDGES), range(6), dtype=int).tolist()

every_delimiter = pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
pytestmark = pytest.mark.filterwarnings("ignore:.*weights are ignored")


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def labelled(top=NAMES, left=NAMES):
    return [["name", *top], *([label, *row] for label, row in zip(left, MATRIX, strict=True))]


@every_delimiter
@pytest.mark.parametrize("weight", [[], [1.5]])
@pytest.mark.parametrize(
    "names",
    [
        ["Gate", "'Ayn", "Qal'", "Well"],
        ["'Ayn", "Qal'", "Gate", "Well"],
        ["Gate", "Well", "'t", "Jones'"],
        ["'s", "'t", "O'Neil'", "Ra'", "'Ewa"],
    ],
    ids=" ".join,
)
def test_apostrophes_at_the_ends_of_names(tmp_path, names, weight, delimiter):
    rows = [[*pair, *weight] for pair in nx.utils.pairwise(names)]
    world = load(tmp_path, text(rows, delimiter), names[0], names[-1])
    assert edges_of(world) == path_through(*names)


def test_single_quotes_still_enclose_a_name_beside_an_apostrophe(tmp_path):
    world = load(tmp_path, "'Bonn, West',Ulm\nUlm,Kiel\nKiel,'t Zand\n", "Ulm", "'t Zand")
    assert edges_of(world) == path_through("Bonn, West", "Ulm", "Kiel", "'t Zand")


@pytest.mark.parametrize(
    ("counts", "extras", "after"),
    [
        ([6, 6, 2], [9], []),
        ([6, 6, 0.5], [9], []),
        ([6, 6, 1, 6], [9, 4], []),
        ([6, 7, 2], [9], [[2, 5, 1]]),
        ([7, 6, 2], [9], []),  # a vertex without edges
        ([6, 6, 3], [9], [[1, 6], [2, 5], [3, 4]]),  # queries
        ([7, 6], [], [[2, 5]]),  # the edges first
    ],
    ids=str,
)
def test_a_first_line_of_counts(tmp_path, counts, extras, after):
    rows = [counts, *([u + 1, v + 1, *extras] for u, v in EDGES), *after]
    with pytest.raises(ValueError, match=r"line 1.*numbers of vertices and edges"):
        load(tmp_path, text(rows, " "), 1, 6)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "rows",
    [
        [["Details", "Values", "", "", "", "", ""], *labelled()],
        [["zone", *"NNNSSS"], *labelled()],
        [["zone", *"NNNSSS"], ["id", *range(11, 17)], *labelled()],
        [labelled()[0], ["unit", *["km"] * 6], *labelled()[1:]],
        [labelled()[0], ["from", *[""] * 6], *labelled()[1:]],
        [["zone", *"NNNSSS"], *labelled(range(1, 7), range(1, 7))],
        [["North", "", "", "South", "", ""], NAMES, *MATRIX],
        [[zone, *row] for zone, row in zip("-NNNSSS", labelled(), strict=True)],
    ],
)
def test_a_matrix_with_further_headers(tmp_path, rows, delimiter):
    with pytest.raises(ValueError, match="adjacency matrix"):
        load(tmp_path, text(rows, delimiter), "Harbour", "Summit")


@pytest.mark.parametrize("options", [{}, {"format": "matrix"}])
@pytest.mark.parametrize("typed", ["Mills", "mill", "Market"])
def test_a_matrix_names_the_labels_that_differ(tmp_path, typed, options):
    rows = labelled(left=["Harbour", typed, *NAMES[2:]])
    with pytest.raises(ValueError, match=f"row '{typed}'.*column 'Mill'"):
        load(tmp_path, text(rows), "Harbour", "Summit", **options)


@every_delimiter
@pytest.mark.parametrize(
    ("layout", "columns"),
    [
        ("{line} {way} {u} {v}", "3 and 4"),
        ("{i} {line} {way} {u} {v} 1.5", "4 and 5"),
        ("{u} {line} {way} {v}", "1 and 4"),
        ("{i} 2024-05-0{i} {u} {v}", "3 and 4"),
    ],
)
@pytest.mark.parametrize("ends", [("Harbour", "Summit"), ()])
def test_ends_in_later_columns(tmp_path, layout, columns, delimiter, ends):
    rows = [
        layout.format(i=i, line=f"L{i // 4}", way="NS"[i % 2] * 2, u=NAMES[u], v=NAMES[v]).split()
        for i, (u, v) in enumerate(EDGES, start=1)
    ]
    with pytest.raises(ValueError, match=f"columns {columns}.*such as") as refusal:
        load(tmp_path, text(rows, delimiter), *ends)
    header = str(refusal.value).split("such as '")[1].split("'")[0].replace(r"\t", "\t")
    world = load(tmp_path, f"{header}\n{text(rows, delimiter)}", "Harbour", "Summit")
    assert edges_of(world) == {frozenset((NAMES[u], NAMES[v])) for u, v in EDGES}


@every_delimiter
@pytest.mark.parametrize("scale", [10, 2.5])
@pytest.mark.parametrize(
    "layout", ["{ends} {name}", "{name} {ends}", "{i} {ends} {name}", "{ends}"]
)
def test_segments_between_points(tmp_path, layout, scale, delimiter):
    points = [(x * scale, y * scale) for x, y in [(0, 0), (1, 0), (1, 1), (2, 1), (0, 1), (3, 1)]]
    streets = ["Oak St", "Old Mill Rd", "Kingsway"] * 2
    rows = [
        layout.replace(" ", delimiter).format(
            i=i, ends=delimiter.join(map(str, points[u] + points[v])), name=streets[i]
        )
        for i, (u, v) in enumerate(EDGES)
    ]
    with pytest.raises(ValueError, match="takes two columns"):
        load(tmp_path, "\n".join(rows), *(f"{x},{y}" for x, y in (points[0], points[5])))
