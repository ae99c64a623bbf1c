"""Exact evidence for what a solver finds: weights, points and rays in fractions, and the status that they earn."""
