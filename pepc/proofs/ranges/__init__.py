"""Theorems for ranges of parameters: closed forms where they can be found, and else pieces within a tolerance."""
