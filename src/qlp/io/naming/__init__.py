"""Files that name nodes and hold no links: tables of labels, and lists of nodes."""
