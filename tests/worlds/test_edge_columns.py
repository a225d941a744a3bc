"""Which columns of an edge list hold the ends: each file must give the graph it was made from."""

import random
import warnings

import networkx as nx
import pytest

from world_files import edges_of, load, path_through

KARATE = nx.karate_club_graph()
TWO_AND_THREE = "columns 2 and 3 were taken"


def lines(edges, row, header=None):
    rng = random.Random(0)
    rows = [
        row.format(a=a, b=b, i=i, j=i + 1, t=9000 + i // 3, s=(s := rng.randrange(20)), e=s + 9)
        for i, (a, b) in enumerate(edges)
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


def loaded(folder, text, nest, food):
    """The world's edges, and its warnings short of that on weights."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        world = load(folder, text, nest, food)
    return edges_of(world), [str(w.message) for w in caught if "weights are" not in str(w.message)]


@pytest.mark.parametrize("names", ["{}", "v{}"])
@pytest.mark.parametrize(
    ("header", "row", "note"),
    [
        ("source,target,from,to", "{a},{b},{s},{e}", "'source' and 'target'"),
        ("from,to,source,target", "{s},{e},{a},{b}", "'source' and 'target'"),
        ("u,v,from,to", "{a},{b},{s},{e}", "'u' and 'v'"),
        ("i,j,from,to", "{a},{b},{s},{e}", "'i' and 'j'"),
        ("node_a,node_b,start,end", "{a},{b},{s},{e}", "'node_a' and 'node_b'"),
        ("start,end,node_a,node_b", "{s},{e},{a},{b}", "'node_a' and 'node_b'"),
        ("person1,person2,start,end", "{a},{b},{s},", "'person1' and 'person2'"),
        ("user,friend,start,end", "{a},{b},{s},{e}", "'user' and 'friend'"),
        ("from,to,who,whom", "2020-01-{s},2021-01-{e},{a},{b}", "'who' and 'whom'"),
        ("from,to,start,end", "{a},{b},{s},{e}", "'from' and 'to'"),
        ("from_stop,to_stop,start,end", "{a},{b},{s},{e}", "'from_stop' and 'to_stop'"),
        ("from,to,lanes1,lanes2", "{a},{b},{s},{s}", None),
        ("from,to,name1,name2", "{a},{b},n{a},n{b}", None),
        ("lon1,lat1,lon2,lat2,id1,id2", "{s},{e},{e},{s},{a},{b}", "'id1' and 'id2'"),
        ("OBJECTID,FNODE_,TNODE_", "{j},{a},{b}", None),
        ('"from" "to"', '"{j}" {a} {b}', None),
        ('"V1" "V2"', '"{j}" {a} {b}', "'V1' and 'V2'"),
        ('"weight" "from" "to"', '"{j}" {s} "{a}" "{b}"', None),
        ("V1\tV2", "{j}\t{a}\t{b}", "'V1' and 'V2'"),
        ("   source  target", "{i}  {a}  {b}", None),
        ("# id source target\n# made today", "{j} {a} {b}", None),
        ("# columns: id node_a node_b", "{j} {a} {b}", "'node_a' and 'node_b'"),
        ("# source to target", "{a} {b} {s}", None),
        (None, "{i},{a},{b}", TWO_AND_THREE),
        (None, "{j} {a} {b}", TWO_AND_THREE),
        (None, "{j} {a} {b} 1.5", TWO_AND_THREE),
        (None, "e{j} {a} {b}", TWO_AND_THREE),
        (None, "{t}\t{a}\t{b}", TWO_AND_THREE),
        (None, "{a} {b} {s} {t}", None),
        (None, "edge {a} {b}", TWO_AND_THREE),
        (None, "{a} -- {b}", None),
        (None, "{j}. {a} -> {b}", None),
        (None, "{a} {b} - {s}", "first two columns"),
        (None, "{a} - {b}", None),
        (None, "{a}->{b}", None),
        (None, "{a} → {b} 2.5", None),
        (None, "{a} -> {b};", None),
        (None, "{a}\t<->\t{b}", None),
        ("source -> target", "{a} -> {b}", None),
        (None, "{a} {b} -", "first two columns"),
        (None, "{a}\tpp\t{b}", "columns 1 and 3"),
        (None, "{a} r{s} {b}", "columns 1 and 3"),
        ("source,target,modes", "{a},{b},bus;tram", None),
        ("source,target,lines", "{a},{b},1|2", None),
        ("source target modes", "{a} {b} bus,tram", None),
        (None, "{a},{b},bus;tram", "first two columns"),
        (None, "{a},{b},{{'weight': 2, 'kind': 'road'}}", None),
        (None, "({a}, {b}),", None),
        ("| source | target |\n|---|---|", "| {a} | {b} |", None),
        ("0,1,2", "{a},{b},{s}.5", "numbers of the columns"),
    ],
)
def test_the_karate_club_in_every_form(tmp_path, names, header, row, note):
    graph = KARATE if names == "{}" else nx.relabel_nodes(KARATE, names.format)
    text = lines(graph.edges, row, header)
    edges, notes = loaded(tmp_path, text, names.format(16), names.format(26))
    assert edges == edges_of(graph)
    assert [note in said for said in notes] == ([True] if note else [])


@pytest.mark.parametrize("weight", ["1", "{s}", "{s}.5", "{s}.0", "{t}", "{s} {t}"])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("size", [5, 40])
def test_paths_rings_and_trees_with_weights_are_not_numbered_rows(tmp_path, weight, first, size):
    vertices = range(first, first + size)
    path = [(v, v + 1) for v in vertices[:-1]]
    tree = [(v, (v - first - 1) // 2 + first) for v in vertices[1:]]
    for edges in (path, [*path, (vertices[-1], first)], tree):
        text = lines(edges, "{a} {b} " + weight)
        assert loaded(tmp_path, text, first, first + 3)[0] == edges_of(nx.Graph(edges))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0 1 2.5\n1 2 1.0\n2 3 4\n3 4 1.5\n", [0, 1, 2, 3, 4]),
        ("My roads\n1 2 7\n2 3 1\n3 4 9\n4 5 7\n", [1, 2, 3, 4, 5]),
        ('"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n', [1, 2, 3, 4]),
        ("[(0, 1),\n (1, 2)]\n", [0, 1, 2]),
        ("a -- b -- c\nc -- d\n", ["a", "b", "c", "d"]),
        ("New York - Boston\nBoston - Salem\n", ["New York", "Boston", "Salem"]),
        ("a - x,b - y\nb - y,c - z\n", ["a - x", "b - y", "c - z"]),
        ("a--x b--y\nb--y c--z\n", ["a--x", "b--y", "c--z"]),
        ("(0, 0),(0, 1)\n(0, 1),(1, 1)\n", ["(0, 0)", "(0, 1)", "(1, 1)"]),
    ],
)
def test_small_paths_need_no_guess(tmp_path, text, names):
    assert loaded(tmp_path, text, names[0], names[-1]) == (path_through(*names), [])


@pytest.mark.parametrize(
    ("text", "names", "note"),
    [
        ("b pp a c\nlone\nc pp d\n", ["a", "b", "c", "d"], "columns 1 and 3"),
        ("b pp a\nb pp c\n", ["a", "b", "c"], "columns 1 and 3"),
        ("0,1\na,b\nb,c\n", ["a", "b", "c"], "line 1, '0, 1', was taken for the numbers"),
        ("0,1\n7,8\n8,9\n", [7, 8, 9], "line 1, '0, 1', was taken for the numbers"),
        ("0,1\n1,2\n2,3\n", [0, 1, 2, 3], "line 1, '0, 1', was read as an edge: if it is a header"),
        ("source,target\n1,2\n2,3\nTotal,2\n", [1, 2, 3], "line 4 was taken for a row of totals"),
    ],
)
def test_a_choice_is_told(tmp_path, text, names, note):
    edges, [said] = loaded(tmp_path, text, names[0], names[-1])
    assert edges == path_through(*names)
    assert note in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 2\n1 2 3\n2 3 4\n3 4 5\n", "line 1: .* number of its row: put a header such as"),
        (
            lines(KARATE.edges, "{s},{e},{a},{b}", "start,end,p1,p2"),
            "line 1: .* 'start' and 'end', or 'p1' and 'p2': call the right two source and target",
        ),
        ("New York -> Boston 5\nBoston -> Salem 2\n", "line 1: .* a name and a value: write it as"),
        ("1 -> 2,5\n2 -> 3,7\n", "line 1: .* a name and a value: write it as"),
        ("1 2\n2 3 5\n3 4 5\n", "line 2: '2 3 5' may list a vertex's neighbours"),
        ("a: b c\nb: c d\n", "line 1: 'a: b c' may list a vertex's neighbours"),
        ("9 3\n0 1\n1 2\n2 3\n", "line 1: '9 3' may be an edge, or the numbers of vertices"),
    ],
    ids=range(7),
)
def test_two_readings_are_refused_with_a_remedy(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"world\.txt: {message}"):
        load(tmp_path, text, 1, 3)
