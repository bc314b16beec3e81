"""The bounds on input. They sit above real files and keep a hostile one from filling memory."""

MAX_LINE_BYTES = 16 << 20
MAX_NESTING = 100
MAX_DECLARED_NODES = 5_000_000
MAX_PACKING_LAYERS = 4
MAX_UNPACKING_RATIO = 500
# Small files are exempt from the ratio: a matrix of zeros packs very well and harms nobody.
FREE_UNPACKED_BYTES = 64 << 20
