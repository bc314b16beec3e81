"""The limits on input, which keep a damaged or hostile file from filling the memory.

Each is a judgement, set well above what real files need.
"""

# A row of an adjacency matrix with a million columns takes about 2 MB.
MAX_LINE_BYTES = 16 << 20
# Graph files nest about ten levels deep, and Python's recursion ends at a thousand.
MAX_NESTING = 100
# A header can declare nodes in a few bytes, and each one then takes memory.
MAX_DECLARED_NODES = 5_000_000
# A workbook in a compressed tar file has two layers around it.
MAX_PACKING_LAYERS = 4
# Lists of links pack to about a tenth, and gzip cannot go much beyond a thousandth.
MAX_UNPACKING_RATIO = 500
# Small files are exempt from the ratio, as a matrix of zeros packs very well and does no harm.
FREE_UNPACKED_BYTES = 64 << 20
# Each protein is compared with all the linked ones. The human proteome has about 20,000 genes.
MAX_SEQUENCES = 100_000
