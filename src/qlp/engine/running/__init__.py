"""Running jobs on threads or Dask, with checkpoints, memory checks and progress."""
