"""Theorems as files that Lean checks. `stating` reads only the spec, and `proving` also reads the certificate."""
