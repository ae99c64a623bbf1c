"""The parts of `check_interpolation`."""
