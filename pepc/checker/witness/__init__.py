"""Certificates for the other side: an instance in rationals, on members of the classes, that reaches a value."""
