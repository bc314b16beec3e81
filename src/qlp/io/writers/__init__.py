"""The writers put columns of results into a binary file, as a table, a workbook or a graph."""
