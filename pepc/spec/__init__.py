"""Stage 1: the bytes of a spec become statements over sympy step expressions."""
