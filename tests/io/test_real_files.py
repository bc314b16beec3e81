import pytest

import qlp

# The nodes and links that the sources of these files give.
COUNTS = {
    "paper/HuRI_Supplementary_Table_9.txt.gz": (8275, 52088),
    "paper/HuRI.tsv.gz": (8272, 52068),
    "paper/out.petster-hamster": (2426, 16631),
    "paper/facebook_combined.txt.gz": (4039, 88234),
    "paper/wiki-Vote.txt.gz": (7115, 100762),
    "paper/as20000102.txt": (6474, 12572),
    "paper/citeseer.edges": (3264, 4536),
    "paper/cora.cites": (2708, 5278),
    "paper/p2p-Gnutella04.txt.gz": (10876, 39994),
    "other/messel-686.edgelist": (686, 6277),
    "other/yeast-ppi.txt.gz": (5313, 22064),
    "other/pombe-ppi.txt": (1488, 2176),
    "other/arabidopsis-y2h.csv": (2774, 6045),
    "other/hi-ii-14.txt": (4298, 13350),
    "other/drug-target.tsv.gz": (7341, 15138),
    "other/geom.net.gz": (7343, 11898),
    "other/ecoli-metabolites.tsv": (1805, 14660),
    "large/email-Enron.txt.gz": (36692, 183831),
    "large/loc-brightkite.tsv.gz": (58228, 214078),
    "large/com-dblp.tsv.gz": (317080, 1049866),
    "large/com-amazon.tsv.gz": (334863, 925872),
    "formats/biogrid.tab3.txt": (99, 50),
    "formats/9606.protein.links.detailed.v12.0.txt": (300, 299),
    "formats/7227.protein.links.v12.0.txt.gz": (27, 25),
    "formats/BIOGRID-ORGANISM-Bos_taurus-3.1.74.mitab": (109, 79),
    "formats/intact_10075675.mitab.txt": (3, 2),
    "formats/galFiltered.sif": (296, 299),
    "formats/galFiltered_old.gml": (331, 361),
    "formats/got-edges.csv": (105, 299),
    "formats/got-network.graphml": (107, 352),
    "formats/les-miserables.gexf": (77, 254),
    "formats/dolphins.net": (62, 159),
    "formats/soc-dolphins.mtx": (62, 159),
    "formats/ca-netscience.mtx": (379, 914),
    "reference/example.txt": (128, 2075),
}


@pytest.mark.parametrize("name", COUNTS)
def test_a_real_file_loads_with_no_option(data, name):
    network = qlp.read_network(data / name)
    assert (network.node_count, network.link_count) == COUNTS[name]
    assert network.sides is None
