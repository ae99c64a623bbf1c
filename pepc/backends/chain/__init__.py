"""The chain of potentials for one long horizon: its rows, its matrices, and its solution in linear time."""
