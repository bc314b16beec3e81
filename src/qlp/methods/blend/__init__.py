"""The method ``blend``: boosted trees that re-rank a shortlist by many scores at once."""
