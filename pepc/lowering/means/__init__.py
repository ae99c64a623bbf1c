"""A spec read by its means: each scalar and inner product stands for its mean over all draws and members.

docs/internals/moments.md says why each row holds. Every run, with any whole count, gives a point that meets them all.
"""
