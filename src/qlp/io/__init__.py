"""This package reads networks from files and Python objects, and writes results and models."""
