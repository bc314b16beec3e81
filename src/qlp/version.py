"""The version of qlp, in a module of its own so that any other module can import it."""

__version__ = "1.3.1"
