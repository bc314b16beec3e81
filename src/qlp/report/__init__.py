"""This package shows results as plots, tables, workbooks and pages. It computes no score."""
