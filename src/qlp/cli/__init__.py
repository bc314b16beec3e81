"""The command line, which only parses arguments, calls the library and prints.

The commands import the library inside their functions, so that ``qlp --help`` starts without
NumPy, SciPy or Numba.
"""
