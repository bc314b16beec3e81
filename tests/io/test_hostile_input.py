import contextlib
import gzip
import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.io import limits
from qlp.io.files import FORMATS
from tests.io.test_containers import PACKED, workbook, zipped
from tests.io.test_databases import BIOGRID, MITAB

GRAPHML = '<graphml><key id="w" attr.name="weight"/><graph><node id="1"/>{}</graph></graphml>'
VALID = [
    *PACKED.values(),
    *map(
        str.encode,
        [
            'Title\nsource,target,weight\na,"b c",1\nb,c,2\n',
            "% bip\n1 1 2\n1 2 3\n",
            ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
            "0 1 0\n1 0 1\n0 1 0\n",
            "a b {'weight': 2}\n",
            "a\tpp\tb\tc\nd\n",
            "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 3 1\n",
            "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
            '*Vertices 3 1\n1 "a"\n*Arcs\n1 2 1\n*Edgeslist\n1 2 3\n*Matrix\n1 1\n',
            'graph [ node [ id 1 label "a" ] edge [ source 1 target 2 weight 1 ] ]',
            GRAPHML.format('<edge source="1" target="2"><data key="w">1</data></edge>'),
            '<gexf><node id="1" label="a"/><edge source="1" target="2" weight="1"/></gexf>',
            '{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2, "weight": [1]}]}',
            "[[0, 1, 0], [1, 0, 1], [0, 1, 0]]",
            BIOGRID,
            MITAB,
        ],
    ),
]
SPLINTERS = st.binary(max_size=4) | st.sampled_from(
    [*(bytes([b]) for b in b'\n\t ,;"#%*[]{}<>-0'), b"", b"nan", b"1e999", b"9" * 30, "²".encode()]
)


def read_or_refuse(data, **options):
    with contextlib.suppress(qlp.QlpError):
        network = qlp.read_network(io.BytesIO(data), **options)
        assert network.link_count
        assert all(isinstance(node, str) and node.encode() for node in network.nodes)


@pytest.mark.parametrize("format", [None, *FORMATS])
@given(data=st.binary(max_size=60) | st.lists(SPLINTERS).map(b"".join))
def test_arbitrary_bytes_give_a_network_or_a_clear_error(format, data):
    read_or_refuse(data, format=format)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory cap")
def test_a_damaged_file_gives_a_network_or_a_clear_error_within_limits(data):
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, "-m", "tests.io.fuzzing", "0", "2000", data]
    outcomes = json.loads(subprocess.check_output(command, env=environment))
    assert outcomes["faults"] == {}
    assert min(outcomes["read"], outcomes["refused"]) > 400


def _with_sheet(change):
    with zipfile.ZipFile(io.BytesIO(workbook(S=[["a", "b"]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    name = "xl/worksheets/sheet2.xml"
    return zipped(parts | {name: change(parts[name])})


def _past_the_limits():
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    doctype = f'<!DOCTYPE graphml [<!ENTITY e0 "x">{entities}]>'
    rows = b"a b\n" * (1 << 20)
    layers = b"a b"
    for _ in range(limits.MAX_PACKING_LAYERS + 1):
        layers = gzip.compress(layers)
    return [
        ("longer than the limit", b"a b\n" + b"x" * (limits.MAX_LINE_BYTES + 1) + b" y\n"),
        ("nesting", b"graph [ " + b"a [ " * 10**5),
        ("nesting", b"<graphml>" + b"<a>" * 10**5),
        ("nesting", b"[" * 10**5),
        ("nesting", _with_sheet(lambda _: b"<a>" * 10**5)),
        ("declares", b"*Vertices 2000000000\n*Edges\n1 2"),
        ("declares", b"%%MatrixMarket matrix coordinate pattern general\n9000000000 9 1\n1 2"),
        ("declares", b"%%MatrixMarket matrix array real symmetric\n4000000 4000000\n1"),
        ("unpacks", gzip.compress(rows) * 2000),
        ("unpacks", gzip.compress(gzip.compress(rows) * 2000)),
        ("unpacks", zipped({"links.txt": rows * 17})),
        ("layers", layers),
        ("entities", (doctype + GRAPHML.format('<edge source="&e12;" target="1"/>')).encode()),
        ("entities", _with_sheet(lambda sheet: doctype.encode() + sheet)),
        ("more rows", _with_sheet(lambda sheet: sheet.replace(b'r="1"', b'r="9000000000"'))),
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory cap")
def test_input_past_each_limit_is_refused_within_2_gb(save):
    script = """if True:
        import json, resource, sys
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        import qlp
        for path in sys.argv[1:]:
            try:
                print(json.dumps(repr(qlp.read_network(path))))
            except qlp.QlpError as error:
                print(json.dumps(str(error).removeprefix(path)))
    """
    cases = _past_the_limits()
    paths = [save(content, str(number)) for number, (_, content) in enumerate(cases)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # Each thread reserves addresses.
    output = subprocess.check_output([sys.executable, "-c", script, *paths], env=environment)
    for (cause, _), line in zip(cases, output.splitlines(), strict=True):
        assert cause in json.loads(line)


def test_an_external_entity_is_not_fetched(read, save):
    other = save("text", "other.txt")
    doctype = f'<!DOCTYPE graphml [<!ENTITY e SYSTEM "{other.as_uri()}">]>'
    with pytest.raises(qlp.QlpError, match="entities"):
        read(doctype + GRAPHML.format("&e;"))
