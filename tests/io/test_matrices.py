import io

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import qlp
from tests.io.readback import links, second_side, warnings, weights


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1,0\n1,0,1\n0,1,0", "1-2 2-3"),
        ("0,1,0,\n1,0,1,\n0,1,0,", "1-2 2-3"),
        ("0 2.5 0\n2.5 0 7\n0 7 0", "1-2 2-3"),
        ("0.0e+00 1.0e+00 0.0e+00\n0 0 1\n0 0 0", "1-2 2-3"),
        ("1 0.5 0\n0.5 1 0.2\n0 0.2 1", "1-2 2-3"),
        (",1,\n1,,1\n,1,", "1-2 2-3"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0", "a-b b-c"),
        ("Title\ngene;a;b;c\na;0;0,5;0\nb;0,5;0;2\nc;0;2;0", "a-b b-c"),
        ("Source/Target,a,b,c\na,NA,1,\nb,,NA,1\nc,,,NA", "a-b b-c"),
        (",c,b,a\na,0,1,0\nb,1,0,1\nc,0,1,0", "a-b b-c"),
        (",a,b,c\na,,x,\nb,x,,x\nc,,x,", "a-b b-c"),
        (",a,b,c\na,0\nb,1,0\nc,0,1,0", "a-b b-c"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0", "a-b b-c"),
        ("a,b,c\nFALSE,TRUE,FALSE\nTRUE,FALSE,TRUE\nFALSE,TRUE,FALSE", "a-b b-c"),
        ("V1,V2,V3\n0,1,0\n1,0,1\n0,1,0", "V1-V2 V2-V3"),
        (",a,b,c,Total\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nTotal,1,2,1,4", "a-b b-c"),
        ("a,0,1,0\nb,1,0,1\nc,0,1,0", "a-b b-c"),
        ('"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 1\n"c" 0 1 0', "a-b b-c"),
        ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0', "1-2 2-3"),
        (",u,v,w\nu,0,1,0\nv,1,0,1\nw,0,1,0", "u-v v-w"),
        (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0", "0-1 1-2"),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0", "0-1 1-2"),
        ("id,10,20,30\n10,0,1,0\n20,1,0,1\n30,0,1,0", "10-20 20-30"),
        ("0,10,20,30\n10,0,1,0\n20,1,0,1\n30,0,1,0", "10-20 20-30"),
        (",a,b\na,0,1\nb,1,0", "a-b"),
    ],
)
def test_a_matrix_is_never_read_as_a_list(read, text, expected):
    network = read(text, "matrix.csv")
    assert (network.summary.format, links(network), network.sides) == ("matrix", expected, None)


@pytest.mark.parametrize(
    "text",
    [
        "1 2 1\n2 3 1\n3 1 1",
        "u,v,weight\n1,2,5\n2,3,5\n3,1,5",
        ",0,1\n0,1,2\n1,2,3\n2,3,1",
        ",0,1,2\n0,1,2,7\n1,2,3,7\n2,3,1,7\n3,1,2,7",
        "1 2 0 0 1 0\n2 3 0 1 0 0\n3 1 1 0 0 0",
    ],
)
def test_a_list_of_numbers_is_not_read_as_a_matrix(read, text):
    assert links(read(text)) == "1-2 1-3 2-3"


def test_an_ambiguous_square_says_so_and_the_format_settles_it(read):
    text = "1 2 0\n2 3 1\n0 1 5"
    assert "format='matrix'" in warnings(read(text))
    assert weights(read(text, format="matrix", weighted=True)) == [2, 1]
    assert links(read("0 1 1\n1 0 1\n1 1 0", format="links")) == "0-1"


def test_a_matrix_longer_than_the_sample(read):
    ring = np.roll(np.eye(400), 1, axis=1) * 2.5
    network = read("\n".join(",".join(f"{x:g}" for x in row) for row in ring))
    assert (network.node_count, network.link_count) == (400, 400)


def test_a_rectangular_matrix_keeps_its_sides_apart(read):
    named = read("plant,bee,fly,moth\nrose,3,0,1\niris,0,2,0")
    assert (links(named), second_side(named)) == (
        "bee-rose fly-iris moth-rose",
        ["bee", "fly", "moth"],
    )
    bare = read("1,0,1\n0,1,0")
    assert links(bare) == "left:1-right:1 left:1-right:3 left:2-right:2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,0,1,0\nb,1,0,NA\nc,0,1,0", "line 3.*'NA'"),
        (",a,a,c\na,0,1,0\nb,1,0,1\nc,0,1,0", "repeated name 'a'"),
        ("0,1,0\n1,0,1\n0,1,0\n" * 400 + "0,oops,0", "line 1201.*'oops'"),
        (",1,,1\n1,,,1\n,,,\n1,1,,", "blank row"),
        (",a,b,c\na,0,1,0\nb,1,0,oops\nc,0,1,0", "line 3.*'oops'"),
        ("a,b,c,d,\n0,1,0,0,a\n1,0,1,0,b\n0,1,0,1,c\n0,0,1,0,d", "looks like a matrix"),
    ],
    ids=["missing", "repeated", "late", "blank row", "stray", "names last"],
)
def test_a_faulty_matrix_is_refused(read, text, message):
    with pytest.raises(qlp.QlpError, match=message):
        read(text)


@pytest.mark.parametrize(
    "top",
    [
        "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 2",
        "%MatrixMarket matrix coordinate pattern symmetric\n4 4 2",
        "%MatrixMarket matrix coordinate pattern symmetric \n% 4 4 2",
        "4 4 2",
    ],
)
def test_matrix_market_headers(read, top):
    network = read(f"{top}\n2 1\n3 2\n", "a.mtx")
    assert (links(network), network.node_count) == ("1-2 2-3", 4)


@pytest.mark.parametrize("layout", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_as_scipy_writes_it(read, layout, symmetry):
    matrix = np.array([[0, 1.5, 0, 4], [1.5, 0, 2, 0], [0, 2, 0, 0], [4, 0, 0, 0]])
    file = io.BytesIO()
    scipy_io.mmwrite(file, layout(matrix), symmetry=symmetry)
    assert (read(file.getvalue(), weighted=True).adjacency.toarray() == matrix).all()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("3 3 3\n2 1 1\n3 2 1", "declares 3 entries and has 2"),
        ("3 3 1\n2 1 1\n3 2 1", "declares 1 entries and has 2"),
        ("3 3 2\n2 1 1\n4 2 1", "line 4: '4' is not an index"),
        ("3 3 2\n0 1 1\n3 2 1", "line 3: '0' is not an index"),
        ("3 3 2\n2 1 1\n3 2", "line 4"),
        ("2 1\n3 2", "size line"),
    ],
)
def test_faulty_matrix_market(read, body, message):
    with pytest.raises(qlp.QlpError, match=message):
        read(f"%%MatrixMarket matrix coordinate real general\n{body}")


def npz(save, *arguments, **arrays):
    file = io.BytesIO()
    save(file, *arguments, **arrays)
    return file.getvalue()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_npz_as_scipy_writes_it(read, layout):
    matrix = np.array([[0, 1.5, 0, 0], [1.5, 0, 2, 0], [0, 2, 0, 0], [0, 0, 0, 0]])
    network = read(npz(sparse.save_npz, sparse.csr_array(matrix).asformat(layout)), weighted=True)
    assert network.nodes == ("0", "1", "2", "3")
    assert (network.adjacency.toarray() == matrix).all()


def test_npz_with_several_arrays(read):
    data = npz(np.savez, edge_index=[[0, 1, 2, 3], [1, 2, 3, 4]], other=[[5, 6], [6, 7], [7, 8]])
    assert links(read(data)) == "0-1 1-2 2-3 3-4"
    assert links(read(data, part="other")) == "5-6 6-7 7-8"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": np.array([{}], dtype=object)}, "pickle"),
        ({"indices": [7]}, "damaged"),
        ({"indptr": [0, 9, 0]}, "damaged"),
        ({"shape": [10**10, 10**10]}, "declares"),
    ],
)
def test_a_faulty_npz_is_refused(read, change, message):
    arrays = {"format": "csr", "shape": [2, 2], "data": [1], "indices": [1], "indptr": [0, 1, 1]}
    assert links(read(npz(np.savez, **arrays))) == "0-1"
    with pytest.raises(qlp.QlpError, match=message):
        read(npz(np.savez, **arrays | change))
