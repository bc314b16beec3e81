"""Local walks, which spread an amplitude only where it is large enough to matter."""
