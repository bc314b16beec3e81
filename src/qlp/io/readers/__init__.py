"""One reader a file. Each turns its input into raw links."""
