"""The version, in a module that every stage may import."""

__version__ = "0.3.0"
