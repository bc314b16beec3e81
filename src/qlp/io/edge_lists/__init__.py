"""This package turns a table with one link in each row into links.

`extract` is the entry. It asks `plan` which columns to use, and `plan` asks `node_columns` for the
nodes and `link_flags` for a column that marks some rows as no links.
"""
