"""The link prediction methods, one family a file."""
