"""Questions that take many solves: sweeps, tuning, closed forms and interpolation."""
