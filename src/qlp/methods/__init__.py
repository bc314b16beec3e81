"""The methods that score pairs, one family a file. ``catalog.py`` lists them by name."""
