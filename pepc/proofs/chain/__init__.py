"""From the floats of a chain of potentials to its certificate."""
