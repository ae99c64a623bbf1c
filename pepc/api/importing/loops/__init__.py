"""Finding the loop of an unrolled model. `rolling` is the way in."""
