"""The quantum algorithm itself: its shots, its circuits and its costs."""
