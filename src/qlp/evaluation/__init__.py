"""This package compares methods on links that they have not seen."""
