"""Lowering with symbols: parameters that range, and the entry, step and exit of a loop of any length.

The checker of general theorems rests on this. It imports no solver and uses no float.
"""
