import bz2
import datetime
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

import qlp
from tests.io.readback import links, notes, warnings, weights

TEXT = b"a b\nb c\n"


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:bz2") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def parquet_file(**columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file, row_group_size=1)
    return file.getvalue()


PACKED = {
    "gzip": gzip.compress(TEXT),
    "gzip members": gzip.compress(TEXT[:4]) + gzip.compress(TEXT[4:]),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zip": zipped({"readme.html": "x", "__MACOSX/._n.txt": "x", "n.txt.gz": gzip.compress(TEXT)}),
    "zip with nodes": zipped({"nodes.csv": "id\na", "edges.csv": TEXT}),
    "tar": tarred({"n/README.n": b"x", "n/meta.n": b"x", "n/out.n": TEXT}),
    "xlsx": workbook(Links=[["Title"], [], [None, "From", "To"], [None, "a", "b"], [0, "b", "c"]]),
    "parquet": parquet_file(tags=[[1], [2]], dst=["b", "c"], src=["a", "b"]),
}


@pytest.mark.parametrize("kind", PACKED)
def test_containers_are_told_by_content(read, kind):
    assert links(read(PACKED[kind], "misnamed.csv")) == "a-b b-c"
    assert links(qlp.read_network(io.BytesIO(gzip.compress(PACKED[kind])))) == "a-b b-c"


@pytest.mark.parametrize("kind", PACKED)
def test_a_cut_off_container_says_so(read, kind):
    with pytest.raises(qlp.QlpError, match="cut off"):
        read(PACKED[kind][:-12])


def test_the_name_inside_a_container_still_tells_the_format(read):
    assert links(read(gzip.compress(b"a binds b c"), "N.SIF.GZ")) == "a-b a-c"


@pytest.mark.parametrize(
    "content",
    [zipped({"one": "a b", "two": "c d"}), workbook(one=[["a", "b"]], two=[["c", "d"]])],
    ids=["zip", "xlsx"],
)
def test_one_of_several_parts_must_be_chosen(read, content):
    with pytest.raises(qlp.QlpError, match=r"'one', 'two'.*`part"):
        read(content)
    with pytest.raises(qlp.QlpError, match="Did you mean 'two'"):
        read(content, part="twoo")
    assert links(read(content, part="two")) == "c-d"


def test_typed_cells_become_the_names_that_the_user_sees(read):
    rows = [["Source", "Target", "Weight"], [1, 2.0, 0.5], ["007", datetime.date(2024, 9, 2), 3]]
    network = read(workbook(Nodes=[["Id", "Label"], [1, "x"]], Edges=rows), weighted=True)
    assert (links(network), weights(network)) == ("007-2024-09-02 1-2", [3, 0.5])
    assert "sheet 'Edges'" in notes(network)
    assert "dates" in warnings(network)
    assert links(read(parquet_file(a=[1, 2], b=[2.0, 3.0]))) == "1-2 2-3"


def test_a_matrix_in_a_sheet(read):
    rows = [[None, "a", "b", "c"], ["a", None, 1], ["b", 1, None, 1], ["c", None, 1]]
    assert links(read(workbook(Matrix=rows))) == "a-b b-c"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n1 0 obj\n", "is a PDF"),
        (b"\x89PNG\r\n\x1a\n", "is an image"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (pickle.dumps([("a", "b")]), "pickle"),
        (bytes(range(256)), "binary"),
        (b"<!DOCTYPE html>\n<html lang=en>", "web page"),
        (b"<?xml version='1.0'?><sbml/>", "neither GraphML nor GEXF"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12", "Git LFS"),
        (b"digraph G {\na -> b\n}", "Graphviz"),
        (b"c note\np edge 2 1\ne 1 2\n", "DIMACS"),
        (gzip.compress(b""), "is empty"),
        (zipped({}), "is empty"),
        (workbook(), "is empty"),
        (workbook(S=[["a", "b"], ["c"]]), "row 2"),
        (parquet_file(source=["a", "b"], target=["b", None]), "row 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_network_is_named(read, content, message):
    with pytest.raises(qlp.QlpError, match=message):
        read(content)


@pytest.mark.parametrize(("name", "stored"), [("_x0041_", "_x005F_x0041_"), ("a\rb", "a_x000D_b")])
def test_a_workbook_escapes_what_excel_would_change_and_reads_it_back(tmp_path, name, stored):
    path = tmp_path / "a.xlsx"
    qlp.predict([(name, "m"), ("m", "z")], "cn").save(path)
    with zipfile.ZipFile(path) as book:
        assert any(stored.encode() in book.read(part) for part in book.namelist())
    assert name in qlp.read_network(path).nodes
