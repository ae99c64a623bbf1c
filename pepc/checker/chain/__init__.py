"""Certificates that bound one long run by a chain of potentials, in linear time."""
