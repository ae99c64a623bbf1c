"""The rows of a sweep: their stored formats, and the fits, listings and charts made from them."""
