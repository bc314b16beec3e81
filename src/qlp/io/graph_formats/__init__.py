"""This package reads the file formats that were made for graphs, such as GraphML and Pajek."""
