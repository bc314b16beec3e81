"""Readers and writers: files and Python objects in, networks and tables out."""
