"""This module names the reading options that a model settles. It is light, for ``qlp --help``."""

# These options say what kind of network there is, which further links cannot change.
SETTLED_OPTIONS = ("weighted", "bipartite", "sides", "directed", "keep_self_loops", "node_count")
