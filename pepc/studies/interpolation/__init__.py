"""Interpolation: whether given data can come from a member of a class."""
