"""Many problems at once: sweeps, tuning, and checks of interpolation."""
