"""Plots, tables and HTML pages, made from plain data."""
