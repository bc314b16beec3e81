"""This package runs jobs on threads or on Dask, with checkpoints, memory checks and progress.

Start with ``jobs.py``, which says what a job is, and ``execution.py``, which runs one. Nothing here
knows how pairs are scored, and nothing here can change a result.
"""
