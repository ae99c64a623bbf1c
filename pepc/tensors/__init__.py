"""Stage 3: a `Model` becomes arrays of floats. Families stay templates; rows are made only when they are asked for."""
