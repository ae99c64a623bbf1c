"""Sweeps: their cells, where they are solved, and the table that they fill and resume from."""
