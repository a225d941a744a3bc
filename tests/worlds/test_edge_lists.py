import bz2
import codecs
import csv
import gzip
import io
import lzma
import random

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_env.worlds.readers import files
from world_files import edges_of, load, path_through

NUMBERED = [
    "1 2\n2 3\n3 4\n",
    "1,2\r\n2,3\r\n3,4",
    "1;2\r2;3\r3;4\r",
    "1|2\n2|3\n3|4\n",
    "1\t2\n2 3\n3\t\t4\n",
    "  1 ,\t2 \n\n2,\t3\n,,\n3,\t4,\n",
    "# roads, 2020\n% more\n// and more\n1 2\n2 3 # a, b\n3 4 #c\n",
    "##########\n#\n##########\n1 2\n#1 4\n2 3\n3 4\n",
    "1,2 # first, of three\n#1,4\n2,3 #second\n3,4\n",
    "Source,Target\n1,2\n2,3\nSource,Target\n3,4\n",
    "Road network, 2020\n\nid,TARGET,type,source\n7,2,a,1\n8,3,b,2\n9,4,c,3\n",
    "sep=;\nFrom Node;To Node;Weight\n1;2;1,0\n2;3;1,0\n3;4;1,0\n",
    "My roads\n1 2\n2 3\n3 4\n",
    "here there\n1 2\n2 3\n3 4\n",
    "# Nodes: 4 Edges: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t4\n",
    "# id source target\n7 1 2\n8 2 3\n9 3 4\n",
    "#id,source,target\n7,1,2\n8,2,3\n9,3,4\n",
    ",u,v,key\n0,1,2,0\n1,2,3,0\n2,3,4,0\n",
    "1,2.0\n2,3.0\n3,4E+00\n",
    '"1","2"\n"2" , "3"\n\'3\',\'4\'\n',
    "1 2 {}\n2 3 {'colour': 'red', 'weight': 1}\n3 4 {}\n",
    "1 2 1,0\n2 3 1,0\n3 4 1\n",
    "1 2\n2 1\n2 2\n2 3\n3 4\n",
    'source,target,remark\n1,2,"two\n# 1,4 lines"\n2,3,\n3,4\n',
    "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 3\n2 1\n3 2\n4 3\n",
]


@pytest.mark.parametrize("text", NUMBERED)
def test_untidy_numbered_lists_equal_their_twin(tmp_path, text):
    world = load(tmp_path, text, "1", 4)
    assert edges_of(world) == path_through(1, 2, 3, 4)
    assert (world.nest, world.food) == (1, 4)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("New York,Gate #2\nGate #2,C#\n", ["New York", "Gate #2", "C#"]),
        ("Gate,Gate #2\nb,Gate #2\n", ["Gate", "Gate #2", "b"]),
        ("a,Gate # 2\nb,Gate # 2\n", ["a", "Gate # 2", "b"]),
        ("a,b # a remark\nb,c\n", ["a", "b", "c"]),
        ("New York\tSão Paulo\nSão Paulo\tRio, RJ\n", ["New York", "São Paulo", "Rio, RJ"]),
        ("a, x;b, y\nb, y;c, z\n", ["a, x", "b, y", "c, z"]),
        ('"a, x","b ""B"" y"\n"b ""B"" y",O\'Hare\n', ["a, x", 'b "B" y', "O'Hare"]),
        ("\"a, x\" 'b y'\n'b y' \"#c\"\n", ["a, x", "b y", "#c"]),
        ("'s-Hertogenbosch,O'Hare\nO'Hare,c\n", ["'s-Hertogenbosch", "O'Hare", "c"]),
        ("source,target\n#a,#b\n#b,#c\n", ["#a", "#b", "#c"]),
        ("#my tags\na #b\n#b c\n", ["a", "#b", "c"]),
        ('"#a",b\nb,c\n', ["#a", "b", "c"]),
        ("a,b\n#a,c\nb,c\n", ["a", "b", "c"]),
        ("Notes, 2020\nfrom,to\nway,to\nto,go\n", ["way", "to", "go"]),
        ("Room 1;Room 2\nRoom 2;Room 3\n", ["Room 1", "Room 2", "Room 3"]),
        ("Cells, 2020\n0,0;0,1\n0,1;1,1\n", ["0,0", "0,1", "1,1"]),
        ("a,b\nfrom,to\nb,to\n", ["a", "b", "to", "from"]),
        ("t u\nu v\nv w\n", ["t", "u", "v", "w"]),
        ("source,target\nCostco,Target\nTarget,Ikea\n", ["Costco", "Target", "Ikea"]),
        ("Roads\ncity,neighbour\na,b\nb,c\n", ["a", "b", "c"]),
        ("007 7\n7 07\n", ["007", "7", "07"]),
        ("1.1 1.10\n1.10 1.2\n", ["1.1", "1.10", "1.2"]),
        ("0,0 0,1\n0,1 1,1\n", ["0,0", "0,1", "1,1"]),
        ("NA,b\nb,None\n", ["NA", "b", "None"]),
        ("version 1\n1 b\n", ["version", "1", "b"]),
        ("N F\nF x\nx y\n", ["N", "F", "x", "y"]),
    ],
)
def test_names_stay_whole(tmp_path, text, names):
    assert edges_of(load(tmp_path, text, names[0], names[-1])) == path_through(*names)


ACCENTED = "Source,Target\nKöln,Šibenik\nŠibenik,Zürich\n"


@pytest.mark.parametrize(
    "content",
    [
        *(ACCENTED.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + ACCENTED.encode("utf-16-be"),
        ACCENTED.replace("Š", "S\u030c", 1).encode(),
        gzip.compress(ACCENTED.encode(), mtime=0),
        ACCENTED.encode() + b"\x1a",
    ],
    ids=range(9),
)
def test_encodings(tmp_path, content):
    world = load(tmp_path, content, "Ko\u0308ln", "Zürich")
    assert edges_of(world) == path_through("Köln", "Šibenik", "Zürich")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (ACCENTED.encode("cp1252"), "read as Windows-1252"),
        ("Köln,Šibenik\n".encode() + "Šibenik,Zürich\n".encode("cp1252"), "read as Windows-1252"),
        ("Köln Šibenik 2\nŠibenik Zürich 3.5\n", "weights are ignored"),
        ("Köln Šibenik {'weight': 2}\nŠibenik Zürich {}\n", "weights are ignored"),
        ("length_m,to,from\n5,Köln,Šibenik\n6,Šibenik,Zürich\n", "weights are ignored"),
        ("city,neighbour,km\nKöln,Šibenik,2\nŠibenik,Zürich,2\n", "weights are ignored"),
        ("Köln Šibenik rail\nŠibenik Zürich road\n", "first two columns were taken"),
        ("road,city1,city2\nA,Köln,Šibenik\nB,Šibenik,Zürich\n", "'city1' and 'city2' were taken"),
        (",0,1\n0,Köln,Šibenik\n1,Šibenik,Zürich\n", "'0' and '1' were taken"),
    ],
)
def test_what_was_guessed_or_ignored_is_said_once(tmp_path, content, note):
    with pytest.warns(UserWarning, match=f"world.txt: .*{note}") as caught:
        world = load(tmp_path, content, "Köln", "Zürich")
    assert len(caught) == 1
    assert edges_of(world) == path_through("Köln", "Šibenik", "Zürich")


def test_a_first_edge_that_looks_like_a_header_is_kept_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="line 1 looks like a header"):
        assert load(tmp_path, "start,end\nend,exit\n", "start", "exit").distance == 2


@pytest.mark.filterwarnings("ignore:.*weights are ignored")
@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("pattern", ["{}", "Room {}", "Gate #{}", "St. {}, NY", '{}" pipe', "{},7"])
def test_whatever_the_csv_module_writes_comes_back(tmp_path, delimiter, pattern):
    rng = random.Random(delimiter + pattern)
    for seed in range(8):
        graph = nx.relabel_nodes(nx.random_labeled_tree(8, seed=seed), pattern.format)
        width = rng.choice([2, 3])
        header = rng.choice([[], [("Source", "Target", "Weight")], [("here", "there", "km")]])
        rows = [*header, *((u, v, rng.choice([2, 0.5])) for u, v in graph.edges)]
        file = io.StringIO()
        file.write(rng.choice(["", "# roads\n", "Roads of the town, revised\n\n"]))
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(r[:width] for r in rows)
        world = load(tmp_path, file.getvalue(), *min(nx.non_edges(graph)))
        assert edges_of(nx.relabel_nodes(world.graph, str)) == edges_of(graph)


def test_names_that_differ_only_in_case_stay_apart_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="'Bonn' and 'bonn' are spelled apart"):
        assert load(tmp_path, "Bonn,x\nx,bonn\n", "Bonn", "bonn").distance == 2


def test_lists_written_by_networkx_and_numpy(tmp_path):
    grid, file = nx.grid_2d_graph(3, 3), io.BytesIO()
    nx.write_edgelist(grid, file)
    world = load(tmp_path, file.getvalue(), (0, 0), "2,2")
    assert edges_of(world) == edges_of(nx.relabel_nodes(grid, str))
    np.savetxt(tmp_path / "saved", list(nx.petersen_graph().edges))
    assert edges_of(se.load_world(tmp_path / "saved", 0, 2)) == edges_of(nx.petersen_graph())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a b\nb New York\n", "line 2: 'b New York' has 3 fields where 2 are expected.*quotes"),
        ("New York Boston\nBoston Salem\n", "line 1: .* has 3 fields"),
        ("source,target\na,Washington, DC\n", "line 2: .* has 3 fields"),
        ("a,b\nb,\nb,c\n", "line 2: 'b,' does not name two vertices"),
        ("a b\nb,c\nc,d\n", "line 1: 'a b' does not name two vertices"),
        (",2\n2,3\n3,4\n", "line 1: ',2' does not name two vertices"),
        ("1 2\n2 3\n3\n", "line 3: '3' does not name two vertices"),
        ('a,b\nb,"c\nc,d\n', "line 2: the quotes"),
        ('a,b\nb,"c\nc",d\n', "line 2: .* runs on to another line"),
        ('a b\nb "c d\n', "line 2: a quote .* is not closed"),
        ("a,b\nb,c\n#d,b\n", "line 3: '#d' may be a name or the start of a comment"),
        ("4 3\n0 1\n1 2\n2 3\n", "line 1: '4 3' may be an edge, or the numbers of vertices"),
        ("1,2\n2,3\n3,NaN\n", "line 3: 'NaN' is a missing or rounded number"),
        ("1,2\n2,1.23457E+11\n", r"line 2: '1.23457E\+11' is a missing or rounded"),
        ("nr,who,whom\n0,1,2\n1,2,3\n2,3,4\n", "line 1: cannot tell which columns"),
        ('*Vertices 3\n1 "a"\n*Edges\n1 2\n', "a Pajek file"),
        ("digraph G {\n graph [a=b]\n a -> b\n}\n", "a Graphviz file"),
        ("% bip unweighted\n1 1\n1 2\n", "a bipartite list"),
        ("", "holds no edges"),
        ("Source,Target\n", "holds no edges"),
        (b"PK\x03\x04\x14\0\0\0\x08\0", "not a text file"),
        (gzip.compress(b"1 2\n2 3\n", mtime=0)[:-9], "the gzip archive is damaged"),
        ("1 2\n".encode("utf-16")[:-1], "not valid UTF-16"),
    ],
)
def test_doubtful_files_name_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=rf"world\.txt: .*{message}"):
        load(tmp_path, content, "a", "c")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_the_size_limit_holds_after_unpacking_too(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 1000)
    with pytest.raises(ValueError, match="bytes and the limit is 1,000"):
        load(tmp_path, pack(b"1 2\n2 3\n" * 1000), 1, 3)


def test_a_missing_file_or_a_folder_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        se.load_world(tmp_path / "absent.csv", 1, 3)
    with pytest.raises(OSError, match=tmp_path.name):
        se.load_world(tmp_path, 1, 3)
