"""The solver's inner loops in C. An install compiles them if it can; if not, numpy does the same work more slowly."""
