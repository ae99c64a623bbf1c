"""Certificates for all horizons and for ranges of parameters."""
