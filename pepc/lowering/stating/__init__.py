"""The trace of a run becomes the hypotheses of its theorem."""
