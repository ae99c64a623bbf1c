"""Theorems with the constants that only scale a problem, such as L and the initial distance, as symbols."""
