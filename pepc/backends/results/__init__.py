"""Stage 5: solutions in the spec's own terms."""
