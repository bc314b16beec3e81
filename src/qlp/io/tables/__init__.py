"""This package turns any source of rows into a table, and a table into links.

Start with ``reader.py``, which opens a source, and ``layout.py``, which finds its links.
"""
