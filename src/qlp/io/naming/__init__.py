"""This package reads the inputs that name nodes and hold no links: labels and lists of nodes."""
