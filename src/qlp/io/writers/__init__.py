"""One writer a file. Each puts columns of results into a binary file."""
